import type { DiagnosisDetails } from './diagnosis.js';

/** Whole numbers from 0 to 255. */
export type Bytes = Uint8Array | readonly number[];

/** A logical level: the device tree's active-low flag is applied beneath it. */
export type Level = 0 | 1;

/** A write or a read at a 7-bit address. */
export type I2cMessage =
  | { readonly address: number; readonly write: Bytes }
  | { readonly address: number; readonly readLength: number };

/** Transfers fail with "i2c-nak" when nobody acknowledges the address, and otherwise with "bus-error". */
export interface I2cBus {
  /** One transaction, its messages joined by repeated starts. Resolves to the data of each read. */
  transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]>;
  /** Keeps everyone else off the bus while `work` runs. Inside it, use only the bus that it is given. */
  exclusive<T>(work: (bus: I2cBus) => Promise<T>): Promise<T>;
}

/** The chip at the node's `reg`. */
export interface I2cDevice {
  readonly address: number;
  /** For chips that answer on further addresses. */
  readonly bus: I2cBus;
  write(bytes: Bytes): Promise<void>;
  /** Writes `prefix`, usually a register address, then reads after a repeated start. */
  read(prefix: Bytes, length: number): Promise<Uint8Array>;
}

/** Bit 0 is the clock phase, and bit 1 its polarity. */
export type SpiMode = 0 | 1 | 2 | 3;

/** Words of 8 to 32 bits, most significant bit first. */
export type SpiPart =
  | { readonly bits: number; readonly write: readonly number[] }
  | { readonly bits: number; readonly readLength: number };

/** The chip at the node's chip select. */
export interface SpiDevice {
  /** Overrides the device tree's mode, or lowers its clock rate, for all later transfers. */
  configure(settings: {
    readonly mode?: SpiMode;
    readonly maxSpeedHz?: number;
    /** For a rate that the user has chosen: `maxSpeedHz` then holds even above the tree's. */
    readonly overridesTree?: boolean;
  }): void;
  /** One chip-select assertion. Resolves to the words of each read. */
  transfer(parts: readonly SpiPart[]): Promise<number[][]>;
  write(bits: number, words: readonly number[]): Promise<void>;
  /** For pixels: any number of bytes, without a copy. The chip select may rise after any even number of them. */
  writeBytes(bytes: Uint8Array): Promise<void>;
}

/** An optional line that the board lacks ignores writes and reads as 0. */
export interface Gpio {
  readonly present: boolean;
  /** Claims the line as an output that starts at `level`, without a glitch. */
  output(level: Level): Promise<void>;
  /** Claims the line as an input. */
  input(): Promise<void>;
  set(level: Level): Promise<void>;
  /** Reading a line that is not claimed yet leaves its direction as it is. */
  get(): Promise<Level>;
  /** Known once the line is an input. */
  readonly canInterrupt: boolean;
  /** Calls `listener` on both edges, until the function that it returns is called or the driver is removed. */
  watch(listener: (level: Level) => void): () => void;
}

/** A supply that the tree does not name is always on. Users are counted, for each consumer too. */
export interface Supply {
  readonly present: boolean;
  /** Whether this driver has switched it on more often than off. */
  readonly held: boolean;
  /** Resolves once the supply's own start-up delay has passed. */
  enable(): Promise<void>;
  /** Fails with "unbalanced-supply" if it is not held. */
  disable(): Promise<void>;
  /** `disable` if held, otherwise nothing: for paths that undo a half-finished power-up. */
  release(): Promise<void>;
}

/** An entry of the node's `clocks`. It is switched like a supply. */
export interface ReferenceClock extends Supply {
  /** 0 for an optional clock that the board lacks. */
  readonly rateHz: number;
}

/** The device that the node's `backlight` names. Without one, switching does nothing. */
export interface Backlight {
  readonly present: boolean;
  enable(): Promise<void>;
  disable(): Promise<void>;
}

/** Virtual in the simulator, so a driver never uses Node's timers. */
export interface Clock {
  nowUs(): number;
  /** A minimum: never cut short. */
  delayUs(us: number): Promise<void>;
  delayMs(ms: number): Promise<void>;
}

/** A driver's way to tell the user something without failing. */
export interface Log {
  debug(message: string): void;
  /** Shown to the user among the output's problems, once. With the severity "error", a dark output is "failed". */
  warn(code: string, message: string, details?: DiagnosisDetails): void;
  /** Takes back this driver's warnings of that code, because their cause has gone. */
  withdraw(code: string): void;
}

/** For work that starts outside a hook, such as serving an interrupt. */
export interface Tasks {
  /** Queues `work` behind the driver's running hook. `name` is its phase in the trace; a failure is reported. */
  start(name: string, work: () => Promise<void>): void;
  /** Starts `work` at intervals until the driver is removed, for a line that cannot interrupt. */
  repeat(name: string, everyMs: number, work: () => Promise<void>): void;
  /**
   * For switching off what has been left on in case it is needed again. `work` runs once, after `forMs`, or earlier
   * when an output of the driver fails, and before `suspend` and `remove`. Returns its cancellation.
   */
  linger(name: string, forMs: number, work: () => Promise<void>): () => void;
  /** Aborted when the driver's removal begins, which waits for running work. */
  readonly signal: AbortSignal;
}

/** An overlay that a driver has applied. */
export interface OverlayHandle {
  /** Resolves once the overlay's devices are removed. Calling it again does nothing. */
  remove(): Promise<void>;
}

/** Changes the live tree below the driver's own node. Overlays left at removal are taken off in reverse. */
export interface Overlays {
  /** Applies a .dtbo or .dtso, in which an empty `target-path` means the driver's node. */
  apply(file: string): Promise<OverlayHandle>;
}

/** The memory cells that the driver's node names. */
export interface Nvmem {
  /** Reads the cell that `nvmem-cell-names` calls `name`, probing its EEPROM first if need be. */
  readCell(name: string): Promise<Uint8Array>;
}

/** What the user's configuration holds for this node. */
export interface DriverOptions {
  readonly values: Readonly<Record<string, unknown>>;
  /** Resolves a file name from `values` against the configuration file's folder. */
  resolvePath(file: string): string;
}
