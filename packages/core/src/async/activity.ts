/** Counts work in flight, so that a caller can wait until everything it set off has ended. */
export class Activity {
  private running = 0;
  private waiters: (() => void)[] = [];

  constructor(private readonly onFailure: (error: unknown) => void) {}

  track(work: Promise<unknown>): void {
    this.running++;
    void work.catch(this.onFailure).finally(() => {
      if (--this.running === 0) for (const wake of this.waiters.splice(0)) wake();
    });
  }

  async settled(): Promise<void> {
    while (this.running > 0) await new Promise<void>((resolve) => this.waiters.push(resolve));
  }
}
