import { type DtNode, orUndo } from '@firstlight/core';
import type { Wire } from './wire.js';

/** By bus: the end of the last turn that has been asked for. */
const lastTurns = new WeakMap<DtNode, Promise<unknown>>();

/** For displays of one bus with one D/C line, which is 1 while any of them wants it. Each leaves it at 0 after its turn. */
export class SharedWire implements Wire {
  constructor(
    private readonly wire: Wire,
    private readonly bus: DtNode,
  ) {}

  open(): Promise<void> {
    return this.wire.open();
  }

  command(code: number, parameters: readonly number[]): Promise<void> {
    return this.inTurn(() => this.wire.command(code, parameters));
  }

  pixels(bytes: Uint8Array): Promise<void> {
    return this.inTurn(() => this.wire.pixels(bytes));
  }

  read(code: number): Promise<number | undefined> {
    return this.inTurn(() => this.wire.read(code));
  }

  rest(): Promise<void> {
    return this.wire.rest();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const useAndRest = async (): Promise<T> => {
      const result = await work();
      await this.rest();
      return result;
    };
    const turn = (lastTurns.get(this.bus) ?? Promise.resolve()).then(() =>
      orUndo(useAndRest, () => this.rest()),
    );
    lastTurns.set(
      this.bus,
      turn.catch(() => undefined),
    );
    return turn;
  }
}
