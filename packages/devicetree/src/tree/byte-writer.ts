import { CELL_BYTES, writeCell } from './values.js';

const FIRST_CAPACITY_BYTES = 64;

/** A growing run of bytes. Integers are big-endian. */
export class ByteWriter {
  #buffer = new Uint8Array(FIRST_CAPACITY_BYTES);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** What has been written, valid until the next write. */
  view(start = 0, end = this.#length): Uint8Array {
    return this.#buffer.subarray(start, end);
  }

  zeros(count: number): void {
    this.#claim(count);
  }

  byte(value: number): void {
    const at = this.#claim(1);
    this.#buffer[at] = value;
  }

  bytes(bytes: Uint8Array): void {
    const at = this.#claim(bytes.length);
    this.#buffer.set(bytes, at);
  }

  /** Writes one code point as UTF-8. */
  character(code: number): void {
    const following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    this.byte(following === 0 ? code : (0xff80 >> following) | (code >> (6 * following)));
    for (let shift = 6 * following - 6; shift >= 0; shift -= 6) this.byte(0x80 | ((code >> shift) & 0x3f));
  }

  cell(value: number): void {
    const at = this.#claim(CELL_BYTES);
    writeCell(this.#buffer, at, value);
  }

  setCell(at: number, value: number): void {
    writeCell(this.#buffer, at, value);
  }

  integer(value: bigint, bits: number): void {
    if (bits === 64) this.cell(Number(BigInt.asUintN(32, value >> 32n)));
    const low = Number(BigInt.asUintN(32, value));
    for (let shift = Math.min(bits, 32) - 8; shift >= 0; shift -= 8) this.byte(low >>> shift);
  }

  #claim(count: number): number {
    const at = this.#length;
    this.#length += count;
    if (this.#length > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(this.#length, this.#buffer.length * 2));
      grown.set(this.#buffer);
      this.#buffer = grown;
    }
    return at;
  }
}
