/** A NOR flash for a chip model: erasing sets bits, programming can only clear them, and nothing else changes it. */
export class SimFlash {
  /** What it holds. A test may write here directly, as a programmer clipped to the chip would. */
  readonly bytes: Uint8Array;
  private readonly stuckBits: { address: number; mask: number; level: 0 | 1 }[] = [];

  /** It starts with `content`, and is blank beyond that. */
  constructor(size: number, content: Uint8Array) {
    this.bytes = new Uint8Array(size).fill(0xff);
    this.bytes.set(content.subarray(0, size));
  }

  erase(address: number, length: number): void {
    this.bytes.fill(0xff, address, address + length);
    this.applyWear();
  }

  /** Addresses wrap round at the end. */
  program(address: number, data: readonly number[]): void {
    for (const [offset, byte] of data.entries()) {
      const at = (address + offset) % this.bytes.length;
      this.bytes[at] = (this.bytes[at] ?? 0) & byte;
    }
    this.applyWear();
  }

  /** A fault: from now on this bit, 0 to 7, keeps `level`. */
  stick(address: number, bit: number, level: 0 | 1): void {
    this.stuckBits.push({ address, mask: 1 << bit, level });
    this.applyWear();
  }

  private applyWear(): void {
    for (const { address, mask, level } of this.stuckBits) {
      const others = (this.bytes[address] ?? 0) & ~mask;
      this.bytes[address] = level ? others | mask : others;
    }
  }
}
