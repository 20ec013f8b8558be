import { closeSync, constants, openSync, writev } from 'node:fs';
import type { Machine } from '../machine/machine.js';

export const BUFFER_SIZE_FILE = '/sys/module/spidev/parameters/bufsiz';
const USUAL_BUFFER_BYTES = 4096;
/** Even, and a whole number of three-byte pixels and of packed nine-bit words. */
const CUT_UNIT_BYTES = 18;

/** Views of `bytes` that each fit one message of spidev. */
export function piecesOf(bytes: Uint8Array, limitBytes: number): Uint8Array[] {
  if (bytes.length <= limitBytes) return [bytes];
  const size = limitBytes - (limitBytes % CUT_UNIT_BYTES) || Math.max(2, limitBytes & ~1);
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
}

/**
 * A spidev node, for writing at the speed and word size that it has been set to. The kernel makes a message of each
 * piece of a `writev`, so a whole frame is one call in another thread, and the bus never waits for the event loop.
 */
export class SpiStream {
  readonly limitBytes: number;
  readonly #fd: number;

  constructor(machine: Machine, file: string) {
    this.limitBytes = machine.number(BUFFER_SIZE_FILE) ?? USUAL_BUFFER_BYTES;
    this.#fd = openSync(machine.path(file), constants.O_WRONLY);
  }

  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      writev(this.#fd, piecesOf(bytes, this.limitBytes), (error, count) => {
        // Once a piece has gone out, the kernel reports a failure only by the count.
        if (error ?? count < bytes.length)
          reject(error ?? new Error(`${count} of ${bytes.length} bytes went out`));
        else resolve();
      });
    });
  }

  close(): void {
    closeSync(this.#fd);
  }
}
