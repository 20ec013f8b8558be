import type { HostClock } from '../../contracts/host.js';

/** The time limit on one driver's running hook. */
export class Watchdog {
  private deadlineUs = 0;
  private pauses = 0;

  constructor(
    private readonly clock: HostClock,
    private readonly timeoutUs: number,
  ) {}

  /** Returns the function that stops it. */
  start(onTimeout: () => void): () => void {
    const check = (): void => {
      if (this.pauses > 0) this.feed();
      const leftUs = this.deadlineUs - this.clock.nowUs();
      if (leftUs > 0) cancel = this.clock.schedule(leftUs, check);
      else onTimeout();
    };
    this.feed();
    let cancel = this.clock.schedule(this.timeoutUs, check);
    return () => cancel();
  }

  feed(): void {
    this.deadlineUs = this.clock.nowUs() + this.timeoutUs;
  }

  /** The hook has its full time again once `work` has ended. */
  pausedFor<T>(work: Promise<T>): Promise<T> {
    this.pauses++;
    return work.finally(() => {
      this.pauses--;
      this.feed();
    });
  }
}
