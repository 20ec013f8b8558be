import type { Machine } from '../machine/machine.js';
import { openCardFile } from './card-file.js';
import { Card, type Picture } from './card.js';

/**
 * One display device for all its outputs, since only one descriptor at a time can be its master. They take turns.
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
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(machine: Machine, file: string) {
    this.#machine = machine;
    this.#file = file;
  }

  /** Does nothing, and resolves to false, if another program is its master or this process cannot open it. */
  asMaster(work: (card: Card) => Promise<void>): Promise<boolean> {
    return this.#inTurn(async () => {
      // `checkMachine` explains a device that is of no use.
      this.#card ??= await openCardFile(this.#machine, this.#file).then(
        (file) => Card.on(file),
        () => undefined,
      );
      const card = this.#card;
      return (await card?.asMaster(() => work(card))) ?? false;
    });
  }

  /** Does nothing unless an output holds the device open. */
  async ifHeld<T>(work: (card: Card) => Promise<T>): Promise<T | undefined> {
    return this.#card && this.#inTurn(async () => this.#card && work(this.#card));
  }

  /** For use within a turn. */
  setHold(holder: object, isHeld: boolean): void {
    if (isHeld) this.#holders.add(holder);
    else this.#holders.delete(holder);
  }

  close(): Promise<void> {
    return this.#inTurn(() => {
      this.#holders.clear();
      return Promise.resolve();
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.#lastTurn.then(work).finally(async () => {
      const card = this.#card;
      if (this.#holders.size > 0) return;
      this.#card = undefined;
      await card?.close();
    });
    this.#lastTurn = turn.catch(() => undefined);
    return turn;
  }
}
