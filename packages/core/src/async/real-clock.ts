import type { HostClock } from '../contracts/host.js';

/** Node's timers are good to about a millisecond either way, so the end of a delay is waited out in short naps. */
const TIMER_SLACK_US = 1500;
const NAP_US = 100;
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The machine's monotonic clock. */
export class RealClock implements HostClock {
  private readonly startNs = process.hrtime.bigint();
  private readonly napCell = new Int32Array(new SharedArrayBuffer(4));
  private napping = false;

  nowUs(): number {
    return Number((process.hrtime.bigint() - this.startNs) / 1000n);
  }

  async delayUs(us: number): Promise<void> {
    // One more, because the present microsecond may be nearly over.
    const deadlineUs = this.nowUs() + us + 1;
    for (let leftUs = us; leftUs > TIMER_SLACK_US; leftUs = deadlineUs - this.nowUs()) {
      const ms = Math.max(1, Math.floor((leftUs - TIMER_SLACK_US) / 1000));
      await new Promise((resolve) => setTimeout(resolve, Math.min(ms, LONGEST_TIMER_MS)));
    }
    do await this.nap(deadlineUs);
    while (this.nowUs() < deadlineUs);
  }

  schedule(afterUs: number, callback: () => void): () => void {
    const timer = setTimeout(callback, Math.min(Math.ceil(afterUs / 1000), LONGEST_TIMER_MS));
    return () => clearTimeout(timer);
  }

  /** Gives the event loop a turn. Of several delays that are ending, one sleeps for all. */
  private async nap(deadlineUs: number): Promise<void> {
    const sleeps = !this.napping && deadlineUs - this.nowUs() > 2 * NAP_US;
    if (sleeps) {
      this.napping = true;
      Atomics.wait(this.napCell, 0, 0, NAP_US / 1000);
    }
    await new Promise(setImmediate);
    if (sleeps) this.napping = false;
  }
}
