import type { ChipModel, SimChip, VideoSignal } from '../contracts/model.js';
import { type ChipFigures, checkFigures } from './figures.js';
import { Power } from './power.js';

/** One I2C address of a chip, which takes whole messages. */
export interface I2cPort {
  /** A function for one that the driver can move, or that is not always there. Default: the node's `reg`. */
  readonly address?: number | (() => number | undefined);
  write(bytes: Uint8Array): void;
  /** Default: zeros. */
  read?(length: number): Uint8Array | readonly number[];
  /** The end of a transaction. */
  stop?(): void;
}

/** One I2C address of a chip with registers of a byte each. A write begins with the register's number. */
export interface RegisterPort extends Pick<I2cPort, 'address' | 'stop'> {
  /** The length of a register's number, high byte first. Default: 1. */
  readonly numberBytes?: 1 | 2;
  /** True for a register such as a FIFO, at which a burst stays. From any other it counts up. */
  isFifo?(register: number): boolean;
  write(register: number, value: number): void;
  read(register: number): number;
}

const TRANSFERS = { i2c: 'an I2C transfer', spi: 'an SPI transfer', dsi: 'a DSI message' };

/** A model that knows from a few figures when its chip runs and listens, and objects to a wrong power sequence. */
export class BaseModel implements ChipModel {
  // Private to the language, so that no field of a subclass in plain JavaScript can take their place.
  readonly #power: Power;
  #wasRunning: boolean | undefined;

  constructor(
    protected readonly chip: SimChip,
    figures: ChipFigures = {},
  ) {
    checkFigures(figures);
    this.#power = new Power(chip, figures);
    chip.watch(() => this.#follow());
  }

  /** Default: whether `output` gives video. */
  get showsPicture(): boolean {
    return this.output(this.chip.input, 1) !== undefined;
  }

  protected get isPowered(): boolean {
    return this.#power.isPowered;
  }

  protected get isInReset(): boolean {
    return this.#power.isInReset;
  }

  /** It has power, and is out of reset. */
  protected get isRunning(): boolean {
    return this.isPowered && !this.isInReset;
  }

  /** Since the last of power, clocks and the release of reset; 0 while it does not run. */
  protected get runningForUs(): number {
    return this.isRunning ? this.#power.startedForUs : 0;
  }

  /** Default: the input, while the chip runs. */
  output(input: VideoSignal | undefined, port?: number): VideoSignal | undefined;
  output(input: VideoSignal | undefined): VideoSignal | undefined {
    return this.isRunning ? input : undefined;
  }

  onChange(): void {
    // For rules beyond the figures, which are checked whether or not an override calls this.
  }

  /** The chip has begun to run, or is found running. */
  protected onStart(): void {
    // Most chips do nothing until they are told.
  }

  /** The chip has lost power or gone into reset, or is found so: forget what it forgets. */
  protected onStop(): void {
    // A chip without registers has nothing to forget.
  }

  /** Whether the chip hears a transfer now; if not, a violation says why. The I2C ports ask this themselves. */
  protected listens(bus: 'i2c' | 'spi' | 'dsi'): boolean {
    if (!this.#power.hears(TRANSFERS[bus])) return false;
    if (bus !== 'dsi' || this.chip.isDsiLinkUp) return this.#power.isReadyFor(TRANSFERS[bus]);
    this.chip.violation('wrong-order', "a DSI message came while the host's link was down");
    return false;
  }

  /** Call it once for each address. */
  protected serveI2c(port: I2cPort): void {
    const { address = this.chip.node.u32('reg') } = port;
    this.chip.joinI2c({
      acknowledges: (asked) =>
        asked === (typeof address === 'function' ? address() : address) && this.listens('i2c'),
      write: (_, bytes) => port.write(bytes),
      read: (_, length) => port.read?.(length) ?? new Uint8Array(length),
      stop: () => port.stop?.(),
    });
  }

  /** Call it once for each address. */
  protected serveRegisters(port: RegisterPort): void {
    const { address, numberBytes = 1 } = port;
    let pointer = 0;
    const next = (): number => {
      const register = pointer;
      if (!port.isFifo?.(register)) pointer = (register + 1) % 0x100 ** numberBytes;
      return register;
    };
    this.serveI2c({
      address,
      write: (bytes) => {
        if (bytes.length >= numberBytes)
          pointer = bytes.subarray(0, numberBytes).reduce((high, low) => high * 0x100 + low);
        else if (bytes.length > 0)
          this.chip.violation('bad-frame', `a register's number has to be ${numberBytes} bytes`);
        for (const value of bytes.subarray(numberBytes)) port.write(next(), value);
      },
      read: (length) => Array.from({ length }, () => port.read(next())),
      stop: () => port.stop?.(),
    });
  }

  #follow(): void {
    this.#power.follow();
    const { isRunning } = this;
    if (isRunning === this.#wasRunning) return;
    this.#wasRunning = isRunning;
    if (isRunning) this.onStart();
    else this.onStop();
  }
}
