/**
 * What an update is doing. From the first "erase" or "program" on, the old firmware is gone. "prepare" comes before
 * them, and "verify" and "restart" after.
 */
export type FirmwareStepName = 'prepare' | 'erase' | 'program' | 'verify' | 'restart';

/**
 * Tells core what the driver is about to do, so that a failure names that step and address. It also keeps the update
 * from timing out, and throws to cancel it while nothing has been erased. `fraction` is the share of the running
 * call that is done, 0 to 1, in proportion to time.
 */
export type FirmwareReport = (next: {
  readonly step: FirmwareStepName;
  readonly fraction: number;
  readonly address?: number;
}) => void;

/** How far an update is. */
export interface FirmwareProgress {
  /** "compare" asks whether the chip holds the image already. "done" comes last, and only after a success. */
  readonly step: 'compare' | FirmwareStepName | 'done';
  /** Share of the writing that is done, 0 to 1, in proportion to time. It never falls. */
  readonly fraction: number;
  /** The place in the flash, for a step that has one. */
  readonly address?: number;
  /** From here on the old firmware is gone, and stopping would leave the chip without any. */
  readonly erased: boolean;
}

/** An image that has passed the driver's checks. However a call ends, it leaves the chip running if it can. */
export interface FirmwareImage {
  /** Size, layout and checksums, in a line. */
  readonly summary: string;
  /** Asks the chip whether it holds this image already. Absent where the chip cannot tell. */
  isInstalled?(report: FirmwareReport): Promise<boolean>;
  /** Precedes `install`, as a phase of its own in the trace: finds out harmlessly what would fail after the erase. */
  preflight?(report: FirmwareReport): Promise<void>;
  /** Resolves only if the chip's own verification agreed, and throws "firmware-mismatch" if it did not. */
  install(report: FirmwareReport): Promise<void>;
  /** Follows `install`, as a phase of its own in the trace: checks what the vendor's sequence leaves unchecked. */
  confirm?(report: FirmwareReport): Promise<void>;
}

/** What is known of the firmware on a chip. */
export interface FirmwareInfo {
  /** Null where the chip has no way to tell, or holds no firmware. */
  readonly version: string | null;
  /** Why there is no version, or what the user still has to do. */
  readonly note?: string;
}

/** Offered by a driver whose manifest provides "firmware". Core stops the displays behind the chip for an update. */
export interface Firmware {
  /** May be called under a live display. */
  info(): Promise<FirmwareInfo>;
  /** Checks a file without any traffic, also before the probe; throws "bad-firmware-image". */
  check(file: Uint8Array): FirmwareImage;
}
