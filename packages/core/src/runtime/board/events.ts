import type { Origins } from '../../async/origins.js';
import { diagnose, diagnosisOf } from '../../contracts/diagnosis.js';
import type { BoardEvents } from './types.js';

/** A listener that throws never interrupts a power sequence. */
export class Events {
  private readonly listeners = new Map<keyof BoardEvents, Set<(event: never) => void>>();

  constructor(private readonly origins: Origins<unknown>) {}

  on<Name extends keyof BoardEvents>(name: Name, listener: (event: BoardEvents[Name]) => void): () => void {
    const listeners = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  isHeard(name: keyof BoardEvents): boolean {
    return (this.listeners.get(name)?.size ?? 0) > 0;
  }

  emit<Name extends keyof BoardEvents>(name: Name, event: BoardEvents[Name]): void {
    for (const listener of this.listeners.get(name) ?? []) this.tell(name, listener, event as never);
  }

  tell<T>(name: keyof BoardEvents, listener: (event: T) => unknown, event: T): void {
    try {
      // What a listener sets off is not the doing of the driver whose step it hears of.
      const result = this.origins.run(undefined, () => listener(event));
      if (result instanceof Promise) result.catch((error: unknown) => this.blame(name, error));
    } catch (error) {
      this.blame(name, error);
    }
  }

  private blame(name: keyof BoardEvents, error: unknown): void {
    const message = `a listener for "${name}" threw: ${diagnosisOf(error).message}`;
    if (name !== 'problem')
      this.emit('problem', diagnose('listener-failed', message, { severity: 'warning' }));
  }
}
