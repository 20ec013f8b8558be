import type { HostClock } from '@firstlight/core/host';
import type { Machine } from '../machine/machine.js';
import type { KernelConnector } from './connectors.js';
import { Scanout } from './scanout.js';
import { SharedCard } from './shared-card.js';

/** What a host keeps of the kernel's display devices. It outlasts a source: video that was stopped stays stopped. */
export class Displays {
  readonly #cards = new Map<string, SharedCard>();
  readonly #scanouts = new Map<string, Scanout>();

  constructor(
    readonly machine: Machine,
    readonly clock: HostClock,
    readonly pattern: boolean,
  ) {}

  scanoutOf(connector: KernelConnector): Scanout {
    const card = this.#cards.get(connector.file) ?? new SharedCard(this.machine, connector.file);
    const scanout = this.#scanouts.get(connector.folder) ?? new Scanout(card, connector, this.pattern);
    this.#cards.set(connector.file, card);
    this.#scanouts.set(connector.folder, scanout);
    return scanout;
  }

  async close(): Promise<void> {
    const cards = [...this.#cards.values()];
    this.#cards.clear();
    this.#scanouts.clear();
    await Promise.all(cards.map((card) => card.close()));
  }
}
