import { closeSync, openSync, readSync, writeSync } from 'node:fs';

const CHUNK_BYTES = 1 << 20;

/**
 * A file whose header can grow after its body has begun. A waveform has to declare all its wires first, and
 * they become known only as drivers use them: mostly in the first moments, when there is little to move.
 */
export class HeadedFile {
  private readonly descriptor: number;
  private headerBytes = 0;
  private size = 0;

  constructor(file: string) {
    this.descriptor = openSync(file, 'w+');
  }

  /** `text` is never shorter than the header that it replaces. */
  setHeader(text: string): void {
    const header = Buffer.from(text);
    const growth = header.length - this.headerBytes;
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - this.headerBytes));
    for (let end = this.size; end > this.headerBytes; end -= chunk.length) {
      const start = Math.max(this.headerBytes, end - chunk.length);
      const length = readSync(this.descriptor, chunk, 0, end - start, start);
      this.writeAt(start + growth, chunk.subarray(0, length));
    }
    this.writeAt(0, header);
    this.headerBytes = header.length;
    this.size += growth;
  }

  append(text: string): void {
    const bytes = Buffer.from(text);
    this.writeAt(this.size, bytes);
    this.size += bytes.length;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private writeAt(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;)
      done += writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
  }
}
