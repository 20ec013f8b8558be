import { write } from 'node:fs';

/** /dev/tty0 to /dev/tty63, and /dev/tty and /dev/console, which may stand for one of them. */
export function isKernelConsole(device: number): boolean {
  const [major, minor] = [Math.floor(device / 256), device % 256];
  return process.platform === 'linux' && ((major === 4 && minor < 64) || (major === 5 && minor < 2));
}

/**
 * Writes off the main thread, in order. The kernel holds its console's lock while it waits for firstlight to answer a
 * hook of the link, so a line that was written directly would wait for the kernel in turn.
 */
export class ConsoleWriter {
  /** Resolves when all that has been given so far is out, or cannot be written. */
  written: Promise<void> = Promise.resolve();

  write(descriptor: number, text: string): void {
    let rest = Buffer.from(text);
    this.written = this.written.then(async () => {
      while (rest.length > 0) {
        const count = await new Promise<number>((resolve) =>
          write(descriptor, rest, (error, done) => resolve(error ? rest.length : done)),
        );
        rest = rest.subarray(count);
      }
    });
  }
}
