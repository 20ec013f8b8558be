export interface Timer {
  readonly dueUs: number;
  /** Breaks ties, so that equal times fire in the order they were set. */
  readonly serial: number;
  fire: (() => void) | undefined;
}

function isBefore(a: Timer, b: Timer): boolean {
  return a.dueUs < b.dueUs || (a.dueUs === b.dueUs && a.serial < b.serial);
}

/** A binary heap. A timer is cancelled by clearing its `fire`, and dropped when it reaches the top. */
export class TimerHeap {
  private readonly timers: Timer[] = [];

  get earliest(): Timer | undefined {
    while (this.timers[0] && !this.timers[0].fire) this.dropEarliest();
    return this.timers[0];
  }

  add(timer: Timer): void {
    let index = this.timers.length;
    while (index > 0) {
      const parent = this.timers[(index - 1) >> 1];
      if (!parent || isBefore(parent, timer)) break;
      this.timers[index] = parent;
      index = (index - 1) >> 1;
    }
    this.timers[index] = timer;
  }

  private dropEarliest(): void {
    const last = this.timers.pop();
    if (!last || this.timers.length === 0) return;
    let index = 0;
    for (;;) {
      const left = this.timers[2 * index + 1];
      const right = this.timers[2 * index + 2];
      const child = left && right && isBefore(right, left) ? right : left;
      if (!child || isBefore(last, child)) break;
      this.timers[index] = child;
      index = 2 * index + (child === left ? 1 : 2);
    }
    this.timers[index] = last;
  }
}
