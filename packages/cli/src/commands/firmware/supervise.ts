import type { FirmwareProgress } from '@firstlight/core';
import { StopSignals } from '../../session/stop-signals.js';
import { holdSignals } from '../../session/update-guard.js';
import type { Terminal } from '../../shell/terminal.js';
import type { Watcher } from '../../session/firmware.js';
import { ProgressDisplay } from './progress.js';

/** Shows an update's progress, and decides what a signal means. Until `release`, none ends or pauses the process. */
export class Supervisor implements Watcher {
  private readonly aborter = new AbortController();
  private readonly display: ProgressDisplay;
  private readonly stop = new StopSignals(() => this.interrupt());
  private readonly releaseSignals: () => void;
  private isWriting = false;
  private hasWarned = false;

  constructor(private readonly terminal: Terminal) {
    this.display = new ProgressDisplay(terminal);
    this.releaseSignals = holdSignals({ warn: (line) => this.say(line) });
    void this.stop.requested.then(() => this.interrupt());
  }

  /** Core heeds it only before the erase. */
  get signal(): AbortSignal {
    return this.aborter.signal;
  }

  get crashes(): StopSignals['crashes'] {
    return this.stop.crashes;
  }

  onProgress(progress: FirmwareProgress): void {
    this.isWriting = progress.erased && progress.step !== 'done';
    // A running up may have begun the erase while our cancellation was on its way.
    if (this.isWriting && this.signal.aborted && !this.hasWarned) this.interrupt();
    this.display.show(progress);
  }

  release(): void {
    this.display.clear();
    this.releaseSignals();
    this.stop.release();
  }

  private interrupt(): void {
    this.aborter.abort();
    this.hasWarned ||= this.isWriting;
    this.say(
      this.isWriting
        ? 'The flash is erased, and stopping would leave the chip without firmware. Going on.'
        : 'Stopping; the chip needs its waits.',
    );
  }

  private say(line: string): void {
    this.display.clear();
    this.terminal.warn(line);
  }
}
