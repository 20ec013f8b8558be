import { CELL_BYTES, writeCell } from './values.js';

const FIRST_CAPACITY_BYTES = 1024;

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

  cell(value: number): void {
    const at = this.#claim(CELL_BYTES);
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
