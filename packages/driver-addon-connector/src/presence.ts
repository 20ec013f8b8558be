import type { Gpio, Level } from '@firstlight/core';

/** The lines that together say that an add-on is there and has power. */
export class Presence {
  private readonly lines: readonly Gpio[];
  /** The last level read of each line that cannot interrupt. */
  private readonly sampled = new Map<Gpio, Level>();

  constructor(
    lines: readonly Gpio[],
    private readonly onEdge: () => void,
  ) {
    this.lines = lines.filter(({ present }) => present);
  }

  get needsPolling(): boolean {
    return this.lines.some(({ canInterrupt }) => !canInterrupt);
  }

  async start(): Promise<void> {
    for (const line of this.lines) {
      await line.input();
      if (line.canInterrupt) line.watch(this.onEdge);
    }
  }

  /** Whether every line is asserted. A change of one that cannot interrupt is announced as its edge. */
  async read(): Promise<boolean> {
    let isPresent = true;
    for (const line of this.lines) {
      const level = await line.get();
      isPresent &&= level === 1;
      if (line.canInterrupt) continue;
      if ((this.sampled.get(line) ?? level) !== level) this.onEdge();
      this.sampled.set(line, level);
    }
    return isPresent;
  }
}
