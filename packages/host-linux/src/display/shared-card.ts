import type { Machine } from '../machine/machine.js';
import { Card, type Picture } from './card.js';

/**
 * One display device for all its outputs, since only one descriptor at a time can be its master.
 *
 * The kernel shows its console whenever the last user closes the device. So it is kept open only while that would
 * undo something of ours, and at all other times another program's exit brings the console back.
 */
export class SharedCard {
  /** What was last found showing on any connector: as a rule the console, which has one picture for all. */
  found: Picture | undefined;
  readonly #machine: Machine;
  readonly #file: string;
  readonly #holders = new Set<object>();
  #card: Card | undefined;

  constructor(machine: Machine, file: string) {
    this.#machine = machine;
    this.#file = file;
  }

  /** The device, while an output holds it open. */
  get held(): Card | undefined {
    return this.#card;
  }

  /** Does nothing, and returns false, if another program is its master or this process cannot open it. */
  asMaster(work: (card: Card) => void): boolean {
    const card = (this.#card ??= this.#tryToOpen());
    try {
      return card?.asMaster(() => work(card)) ?? false;
    } finally {
      if (this.#holders.size === 0) this.close();
    }
  }

  /** For use within `asMaster`. */
  setHold(holder: object, isHeld: boolean): void {
    if (isHeld) this.#holders.add(holder);
    else this.#holders.delete(holder);
  }

  close(): void {
    this.#holders.clear();
    this.#card?.close();
    this.#card = undefined;
  }

  /** `checkMachine` explains a device that is of no use. */
  #tryToOpen(): Card | undefined {
    try {
      return new Card(this.#machine, this.#file);
    } catch {
      return undefined;
    }
  }
}
