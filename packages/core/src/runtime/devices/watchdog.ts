import type { HostClock } from '../../contracts/host.js';

/** The limit is counted in slices. A process that is stopped, however long, loses one slice at most. */
const SLICES = 10;

/** The time limit on one driver's running hook. */
export class Watchdog {
  private leftUs = 0;
  private countedToUs = 0;
  private pauses = 0;

  constructor(
    private readonly clock: HostClock,
    private readonly timeoutUs: number,
  ) {}

  /** Returns the function that stops it. */
  start(onTimeout: () => void): () => void {
    let cancel: () => void;
    const waitOneSlice = (): void => {
      const sliceUs = Math.min(this.leftUs, Math.ceil(this.timeoutUs / SLICES));
      cancel = this.clock.schedule(sliceUs, () => {
        if (this.pauses > 0) this.feed();
        const nowUs = this.clock.nowUs();
        this.leftUs -= Math.min(nowUs - this.countedToUs, sliceUs);
        this.countedToUs = nowUs;
        if (this.leftUs > 0) waitOneSlice();
        else onTimeout();
      });
    };
    this.feed();
    waitOneSlice();
    return () => cancel();
  }

  feed(): void {
    this.leftUs = this.timeoutUs;
    this.countedToUs = this.clock.nowUs();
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
