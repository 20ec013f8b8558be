import type { HostClock } from '@firstlight/core/host';

/** A value on the board that remembers when it last changed, and tells those who are wired to it. */
export class Signal<T> {
  sinceUs = -Infinity;
  readonly listeners = new Set<() => void>();

  constructor(
    private readonly clock: HostClock,
    public value: T,
  ) {}

  set(value: T): void {
    if (value === this.value) return;
    this.value = value;
    this.sinceUs = this.clock.nowUs();
    for (const listener of [...this.listeners]) listener();
  }
}
