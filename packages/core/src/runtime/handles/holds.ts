/** One switch-on of a supply, clock or backlight that has not been undone yet. */
export interface Hold {
  readonly what: string;
  readonly isBacklight: boolean;
  switchOff(leaveOn: boolean): Promise<void>;
}

/** All that a driver has switched on, oldest first, so that core can release what the driver forgets. */
export class Holds {
  private readonly held = new Set<Hold>();
  private readonly rising = new Set<Promise<void>>();

  /** It is held from when `switchingOn` resolves. */
  async add(hold: Hold, switchingOn: Promise<void>): Promise<void> {
    const added = switchingOn.then(() => void this.held.add(hold));
    this.rising.add(added);
    try {
      await added;
    } finally {
      this.rising.delete(added);
    }
  }

  get isRising(): boolean {
    return this.rising.size > 0;
  }

  /** A hook may end, or be given up, while a supply that it has asked for is still starting up. */
  async risen(): Promise<void> {
    await Promise.allSettled(this.rising);
  }

  /** A hold is gone even if switching off fails, so that it is never released twice. */
  async release(hold: Hold, leaveOn = false): Promise<void> {
    if (this.held.delete(hold)) await hold.switchOff(leaveOn);
  }

  snapshot(): ReadonlySet<Hold> {
    return new Set(this.held);
  }

  newestFirst(): Hold[] {
    return [...this.held].reverse();
  }
}
