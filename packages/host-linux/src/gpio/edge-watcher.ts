import { closeSync, writeSync } from 'node:fs';
import type { Libc } from '../machine/libc.js';

interface Wait {
  readonly wakeFd: number;
  readonly over: Promise<void>;
}

/** Waits for events on all lines in one thread, because Node can poll no character device and has few threads. */
export class EdgeWatcher {
  readonly #libc: Libc;
  readonly #drains = new Map<number, () => void>();
  #wait: Wait | undefined;

  constructor(libc: Libc) {
    this.#libc = libc;
  }

  /** `drain` is called whenever the descriptor may have events, and must not block if it has none. */
  add(fd: number, drain: () => void): void {
    this.#drains.set(fd, drain);
    if (this.#wait) this.#wake();
    else this.#start();
  }

  /** Resolves once the waiting thread has let go of the descriptor, which until then keeps its line claimed. */
  async remove(fd: number): Promise<void> {
    if (!this.#drains.delete(fd)) return;
    this.#wake();
    await this.#wait?.over;
  }

  readonly #wake = (): void => {
    if (this.#wait) writeSync(this.#wait.wakeFd, new BigUint64Array([1n]));
  };

  #start(): void {
    const wakeFd = this.#libc.eventfd();
    // A process cannot exit while one of its threads waits.
    process.on('exit', this.#wake);
    const over = this.#libc.poll([wakeFd, ...this.#drains.keys()]).finally(() => {
      process.off('exit', this.#wake);
      for (const drain of this.#drains.values()) drain();
      closeSync(wakeFd);
      this.#wait = undefined;
      if (this.#drains.size > 0) this.#start();
    });
    this.#wait = { wakeFd, over };
  }
}
