import { closeSync, openSync, readSync } from 'node:fs';
import type { Machine } from '../machine/machine.js';
import type { KernelConnector } from './connectors.js';

const LONGEST_VALUE_BYTES = 16;

/**
 * Whether a connector has video. A blanked one is either cut from its timing generator, or keeps it and is powered
 * down. The kernel takes no lock to answer, and the files stay open because they are read so often.
 */
export class PowerState {
  readonly #machine: Machine;
  readonly #folder: string;
  readonly #fds = new Map<string, number>();
  readonly #value = Buffer.alloc(LONGEST_VALUE_BYTES);

  constructor(machine: Machine, { folder }: KernelConnector) {
    this.#machine = machine;
    this.#folder = folder;
  }

  read(): 'disabled' | 'off' | 'on' {
    if (this.#attribute('enabled') === 'disabled') return 'disabled';
    return (this.#attribute('dpms') ?? 'On') === 'On' ? 'on' : 'off';
  }

  close(): void {
    for (const fd of this.#fds.values()) closeSync(fd);
    this.#fds.clear();
  }

  #attribute(name: string): string | undefined {
    try {
      const fd = this.#fds.get(name) ?? openSync(this.#machine.path(`${this.#folder}/${name}`), 'r');
      this.#fds.set(name, fd);
      return this.#value.toString('latin1', 0, readSync(fd, this.#value, 0, LONGEST_VALUE_BYTES, 0)).trim();
    } catch {
      // The device has gone. If its driver binds again, it has new files.
      this.close();
      return undefined;
    }
  }
}
