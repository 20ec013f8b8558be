import type { Diagnosis } from '@firstlight/core';
import { Crashes } from './crashes.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Turns signals and uncaught errors into a request to stop, so that the process always powers down before it ends. */
export class StopSignals {
  readonly requested: Promise<void>;
  isRequested = false;
  private resolve: () => void = () => undefined;
  private readonly uncaught: Crashes;
  /** A board that only waits for an interrupt would not keep Node alive by itself. */
  private readonly keepAlive = setInterval(() => undefined, LONGEST_TIMER_MS);

  /** An error for which `contain` returns true has been dealt with, and stops nothing. */
  constructor(
    private readonly onRepeat: () => void,
    contain: (error: unknown) => boolean = () => false,
  ) {
    this.requested = new Promise((resolve) => (this.resolve = resolve));
    this.uncaught = new Crashes(contain, () => this.request());
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  get crashes(): readonly Diagnosis[] {
    return this.uncaught.problems;
  }

  release(): void {
    clearInterval(this.keepAlive);
    this.uncaught.release();
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
  }

  private request(): void {
    this.isRequested = true;
    this.resolve();
  }

  private readonly onSignal = (): void => {
    if (this.isRequested) this.onRepeat();
    this.request();
  };
}
