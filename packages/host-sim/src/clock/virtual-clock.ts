import type { HostClock } from '@firstlight/core/host';
import { type Timer, TimerHeap } from './timer-heap.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * Time jumps to the end of the earliest delay whenever nothing else can run. Polls and time-outs fire as time
 * passes them; with no delay pending they are waited for in real time, so an idle board uses no CPU.
 */
export class VirtualClock implements HostClock {
  private now = 0;
  private serial = 0;
  private readonly delays = new TimerHeap();
  private readonly scheduled = new TimerHeap();
  private isTicking = false;
  private idle:
    { readonly timer: Timer; readonly sinceUs: number; readonly timeout: NodeJS.Timeout } | undefined;

  nowUs(): number {
    return this.now;
  }

  delayUs(us: number): Promise<void> {
    return new Promise((resolve) => this.add(this.delays, us, resolve));
  }

  schedule(afterUs: number, callback: () => void): () => void {
    const timer = this.add(this.scheduled, afterUs, callback);
    return () => {
      timer.fire = undefined;
      this.requestTick();
    };
  }

  private add(heap: TimerHeap, us: number, fire: () => void): Timer {
    const timer = { dueUs: this.now + Math.max(0, Math.ceil(us)), serial: this.serial++, fire };
    heap.add(timer);
    this.requestTick();
    return timer;
  }

  private requestTick(): void {
    if (this.isTicking) return;
    this.isTicking = true;
    setImmediate(() => {
      this.isTicking = false;
      this.tick();
    });
  }

  private tick(): void {
    const delay = this.delays.earliest;
    const timer = this.scheduled.earliest;
    if (!delay && timer && this.idle?.timer === timer && this.idle.sinceUs === this.now) return;
    clearTimeout(this.idle?.timeout);
    this.idle = undefined;
    if (delay) {
      this.fire(timer && timer.dueUs < delay.dueUs ? timer : delay);
    } else if (timer) {
      const ms = Math.min((timer.dueUs - this.now) / 1000, LONGEST_TIMER_MS);
      this.idle = { timer, sinceUs: this.now, timeout: setTimeout(() => this.fire(timer), ms) };
    }
  }

  private fire(timer: Timer): void {
    const { fire } = timer;
    timer.fire = undefined;
    if (fire) this.now = Math.max(this.now, timer.dueUs);
    this.requestTick();
    fire?.();
  }
}
