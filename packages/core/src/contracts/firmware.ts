export interface FirmwareProgress {
  /** Such as "erase" or "program". */
  readonly step: string;
  /** Share of the whole update that is done, 0 to 1, in proportion to time. */
  readonly fraction: number;
  /** From here on the old firmware is gone, and stopping would leave the chip without any. */
  readonly erased: boolean;
}

/** An image that has passed the driver's checks. */
export interface FirmwareImage {
  /** Size, layout and checksums, in a line. */
  readonly summary: string;
  /** Asks the chip whether it holds this image already. Absent where the chip cannot tell. */
  isInstalled?(report: (progress: FirmwareProgress) => void): Promise<boolean>;
  /**
   * Resolves only if the chip's own verification agreed. `report` also keeps the update from timing out, and
   * throws to cancel it until it has once been given `erased`: so report that just before the first erase.
   */
  install(report: (progress: FirmwareProgress) => void): Promise<void>;
}

export interface FirmwareInfo {
  /** Null where the chip has no way to tell, or holds no firmware. */
  readonly version: string | null;
  readonly note?: string;
}

/** Offered by a driver whose chip has firmware. Core stops the displays behind it for an update. */
export interface Firmware {
  info(): Promise<FirmwareInfo>;
  /** Checks a file without any traffic; throws "bad-firmware-image". */
  check(file: Uint8Array): FirmwareImage;
}
