import { errorCode, type Gpio, type Level, type SpiDevice } from '@firstlight/core';

/** One way to tell commands from data on an SPI bus. */
export interface Wire {
  open(): Promise<void>;
  command(code: number, parameters: readonly number[]): Promise<void>;
  pixels(bytes: Uint8Array): Promise<void>;
  /** The one byte that answers a command; undefined if this wiring cannot read. */
  read(code: number): Promise<number | undefined>;
  /** Puts its lines back to rest, after a transfer that was cut short. */
  rest(): Promise<void>;
}

/** A D/C line: 0 for a command, 1 for its parameters and for pixels. */
export class DcLineWire implements Wire {
  /** Undefined after a write that failed. */
  private level: Level | undefined;

  constructor(
    private readonly spi: SpiDevice,
    private readonly dc: Gpio,
  ) {}

  async open(): Promise<void> {
    await this.dc.output(0);
    this.level = 0;
  }

  async command(code: number, parameters: readonly number[]): Promise<void> {
    await this.select(0);
    await this.spi.write(8, this.bytesOf([code]));
    if (parameters.length === 0) return;
    await this.select(1);
    await this.spi.write(8, this.bytesOf(parameters));
  }

  async pixels(bytes: Uint8Array): Promise<void> {
    await this.select(1);
    await this.spi.writeBytes(bytes);
  }

  async read(code: number): Promise<number | undefined> {
    await this.select(0);
    const [reply] = await this.spi.transfer([
      { bits: 8, write: [code] },
      { bits: 8, readLength: 1 },
    ]);
    return reply?.[0];
  }

  rest(): Promise<void> {
    return this.select(0);
  }

  protected bytesOf(values: readonly number[]): readonly number[] {
    return values;
  }

  private async select(level: Level): Promise<void> {
    if (level === this.level) return;
    this.level = undefined;
    await this.dc.set(level);
    this.level = level;
  }
}

/** Shift registers make one parallel write of every 16 bits. So commands and parameters are widened, and pixels never. */
export class ShiftRegisterWire extends DcLineWire {
  override read(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  protected override bytesOf(values: readonly number[]): readonly number[] {
    return values.flatMap((value) => [0, value]);
  }
}

const DATA_FLAG = 0x100;
/** Whole bytes when packed, and whole pixels in either format. */
const GROUP_WORDS = 24;
/** 4050 bytes, which fit spidev's usual limit: a cut by the host could fall within a word. */
const CHUNK_WORDS = 150 * GROUP_WORDS;

/** Eight words in nine bytes. What is left of the last nine is zeros, which is the command "no operation". */
function packed(words: Iterable<number>, count: number, flag: number): Uint8Array {
  const bytes = new Uint8Array(Math.ceil(count / 8) * 9);
  let bit = 0;
  for (const word of words) {
    const shifted = (word | flag) << (7 - (bit & 7));
    bytes[bit >> 3] = (bytes[bit >> 3] ?? 0) | (shifted >> 8);
    bytes[(bit >> 3) + 1] = shifted & 0xff;
    bit += 9;
  }
  return bytes;
}

/** Words of nine bits, whose first says "data". Once the controller has refused such a word, they are packed into bytes. */
export class NineBitWire implements Wire {
  private mustPack = false;

  constructor(private readonly spi: SpiDevice) {}

  open(): Promise<void> {
    return Promise.resolve();
  }

  async command(code: number, parameters: readonly number[]): Promise<void> {
    if (await this.tryWords([code, ...parameters.map((byte) => byte | DATA_FLAG)])) return;
    // Filling ends a command, so it goes ahead of this one and behind the last parameter.
    await this.spi.writeBytes(packed([0, 0, 0, 0, 0, 0, 0, code], 8, 0));
    await this.packData(parameters);
  }

  /** Whole groups are packed on any controller: the wire carries the same bits, and the host need not block. */
  async pixels(bytes: Uint8Array): Promise<void> {
    const end = bytes.length - (bytes.length % GROUP_WORDS);
    for (let at = 0; at < end; at += CHUNK_WORDS)
      await this.packData(bytes.subarray(at, Math.min(at + CHUNK_WORDS, end)));
    const tail = Array.from(bytes.subarray(end), (byte) => byte | DATA_FLAG);
    if (tail.length > 0 && !(await this.tryWords(tail))) await this.packData(tail);
  }

  read(code: number): Promise<number | undefined> {
    return this.unlessRefused(async () => {
      const [reply] = await this.spi.transfer([
        { bits: 9, write: [code] },
        { bits: 8, readLength: 1 },
      ]);
      return reply?.[0];
    });
  }

  rest(): Promise<void> {
    return Promise.resolve();
  }

  private async packData(data: Uint8Array | readonly number[]): Promise<void> {
    if (data.length > 0) await this.spi.writeBytes(packed(data, data.length, DATA_FLAG));
  }

  private async tryWords(words: readonly number[]): Promise<boolean> {
    await this.unlessRefused(() => this.spi.write(9, words));
    return !this.mustPack;
  }

  /** A host refuses a word size before it sends anything. */
  private async unlessRefused<T>(transfer: () => Promise<T>): Promise<T | undefined> {
    try {
      return this.mustPack ? undefined : await transfer();
    } catch (error) {
      if (errorCode(error) !== 'spi-word-size') throw error;
      this.mustPack = true;
      return undefined;
    }
  }
}
