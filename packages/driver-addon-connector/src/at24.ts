import {
  type Clock,
  type Driver,
  errorCode,
  FirstlightError,
  type I2cDevice,
  inject,
  injectable,
  Need,
  orUndo,
  pollUntil,
  type Supply,
  type Tasks,
} from '@firstlight/core';

/** The number in a part's name is its size in kilobits. */
const BYTES_PER_KILOBIT = 128;
/** Up to this size the offset is one byte, and its further bits go into the I2C address. */
const MAX_BYTES_WITH_SHORT_OFFSET = 2048;

/** The chip does not answer while it powers up or finishes a write. */
const RETRY = { everyUs: 1000, timeoutUs: 25_000 };

/** AT24 EEPROMs of up to 64 KiB. It only reads, and has the supply on only while it does. */
@injectable()
export class At24 implements Driver {
  readonly asNvmem = {
    read: (offset: number, length: number): Promise<Uint8Array> => this.read(offset, length),
  };

  private readonly sizeBytes: number;

  constructor(
    @inject(Need.compatible) compatible: string,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) private readonly tasks: Tasks,
  ) {
    this.sizeBytes = Number(/\d+$/.exec(compatible)?.[0]) * BYTES_PER_KILOBIT;
  }

  async probe(): Promise<void> {
    await this.read(0, 1);
  }

  private async read(offset: number, length: number): Promise<Uint8Array> {
    if (offset + length > this.sizeBytes) {
      throw new FirstlightError(
        'bad-property',
        `a cell ends at byte ${offset + length}, and the EEPROM has ${this.sizeBytes}`,
        { remedy: "Correct the cell's reg, or the EEPROM's compatible." },
      );
    }
    if (length === 0) return new Uint8Array();
    await this.vcc.enable();
    const data = await orUndo(
      () => this.readPatiently(offset, length),
      () => this.vcc.disable(),
    );
    await this.vcc.disable();
    return data;
  }

  private async readOnce(offset: number, length: number): Promise<Uint8Array> {
    const [high, low] = [offset >> 8, offset & 0xff];
    if (this.sizeBytes > MAX_BYTES_WITH_SHORT_OFFSET) return this.i2c.read([high, low], length);
    const address = this.i2c.address + high;
    const [data = new Uint8Array()] = await this.i2c.bus.transfer([
      { address, write: [low] },
      { address, readLength: length },
    ]);
    return data;
  }

  private async readPatiently(offset: number, length: number): Promise<Uint8Array> {
    let data: Uint8Array = new Uint8Array();
    let lastError: unknown;
    const tryRead = async (): Promise<boolean> => {
      try {
        data = await this.readOnce(offset, length);
        return true;
      } catch (error) {
        const isOfTheBus = errorCode(error) === 'i2c-nak' || errorCode(error) === 'bus-error';
        if (!isOfTheBus || this.tasks.signal.aborted) throw error;
        lastError = error;
        return false;
      }
    };
    await pollUntil(this.clock, tryRead, { ...RETRY, failure: () => lastError as Error });
    return data;
  }
}
