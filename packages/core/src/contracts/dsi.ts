/** "RGB666" has a byte for each colour, and "RGB666_PACKED" 18 bits a pixel. */
export type DsiPixelFormat = 'RGB888' | 'RGB666' | 'RGB666_PACKED' | 'RGB565';

/** How a peripheral wants its video and its commands sent. */
export type DsiFlag =
  | 'video'
  | 'burst'
  | 'sync-pulse'
  | 'auto-vert'
  | 'hsync-end'
  | 'no-hfp'
  | 'no-hbp'
  | 'no-hsa'
  | 'vsync-flush'
  | 'no-eot'
  | 'non-continuous-clock'
  | 'low-power-commands'
  | 'packet-end-aligned';

/** What a peripheral asks of its host. */
export interface DsiSettings {
  readonly lanes: number;
  readonly format: DsiPixelFormat;
  readonly flags: readonly DsiFlag[];
}

/** A peripheral, as its host sees it. */
export interface DsiPeripheral extends DsiSettings {
  /** Path of the peripheral's node. */
  readonly node: string;
  /** Virtual channel, 0 to 3. */
  readonly channel: number;
}

/** One packet from a peripheral's driver to its chip. */
export interface DsiMessage {
  /** The packet's data type, such as 0x39. */
  readonly type: number;
  /** Payload without header, padding or checksum. A DCS command is its first byte. */
  readonly write: readonly number[];
  readonly readLength?: number;
}

/** The peripheral's handle on its host: the SoC's, or a bridge's. */
export interface Dsi {
  /** Call it at the end of probe. The attachment ends when the driver is removed. */
  attach(settings: DsiSettings): Promise<void>;
  /** Resolves to the reply, which is empty for a write. */
  transfer(message: DsiMessage): Promise<Uint8Array>;
  dcsWrite(command: number, ...parameters: number[]): Promise<void>;
  dcsRead(command: number, length: number): Promise<Uint8Array>;
  genericWrite(...bytes: number[]): Promise<void>;
  genericRead(parameters: readonly number[], length: number): Promise<Uint8Array>;
}

/** Offered by a source, or by a bridge whose manifest provides "dsi-host". */
export interface DsiHost {
  /** Throws to refuse the peripheral. */
  attach(peripheral: DsiPeripheral): void | Promise<void>;
  detach(peripheral: DsiPeripheral): void | Promise<void>;
  transfer(message: DsiMessage, peripheral: DsiPeripheral): Promise<Uint8Array>;
}
