/** One switch-on of a supply, clock or backlight that has not been undone yet. */
export interface Hold {
  readonly what: string;
  readonly isBacklight: boolean;
  switchOff(leaveOn: boolean): Promise<void>;
}

/** All that a driver has switched on, oldest first, so that core can release what the driver forgets. */
export class Holds {
  private readonly held = new Set<Hold>();

  add(hold: Hold): void {
    this.held.add(hold);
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
