import type { Gpio, Tasks } from '../contracts/handles.js';
import { orUndo } from './steps.js';

/** Events that may follow each other before the line counts as stuck. */
const MAX_ROUNDS = 4;
const STUCK_POLL_MS = 1000;

/**
 * Serves a chip's interrupt between its driver's hooks. A line that stays raised, after a bus error or because another
 * chip shares it, brings no more edges: from then on `takeEvents` runs once a second.
 */
export class InterruptLine {
  private isPolling = false;

  /** `takeEvents` reads the chip's events and clears them, which lowers the line. */
  constructor(
    private readonly line: Gpio,
    private readonly tasks: Tasks,
    private readonly takeEvents: () => Promise<void>,
  ) {}

  /** Known after `claim`. False if the board has no such line, or one that cannot interrupt. */
  get isUsable(): boolean {
    return this.line.canInterrupt;
  }

  /** Call it once, in `probe`, when the chip can answer. */
  async claim(): Promise<void> {
    await this.line.input();
    if (!this.isUsable) return;
    this.line.watch((level) => {
      if (level === 1) this.queueService();
    });
    // A line that was raised before anyone watched it has no edge to come.
    if ((await this.line.get()) === 1) this.queueService();
  }

  private queueService(): void {
    this.tasks.start('interrupt', () =>
      orUndo(
        () => this.serve(),
        () => this.pollFromNowOn(),
      ),
    );
  }

  /** The level is asked first, since the hook that was running may have taken the event itself. */
  private async serve(): Promise<void> {
    for (let round = 0; (await this.line.get()) === 1; round++) {
      if (round === MAX_ROUNDS) {
        this.pollFromNowOn();
        return;
      }
      await this.takeEvents();
    }
  }

  private pollFromNowOn(): void {
    if (!this.isPolling) this.tasks.repeat('interrupt', STUCK_POLL_MS, this.takeEvents);
    this.isPolling = true;
  }
}
