import type { FirmwareProgress } from '@firstlight/core';
import { escapeUnprintable } from '../../shell/style.js';
import type { Terminal } from '../../shell/terminal.js';

const REDRAW_MS = 100;
/** An estimate from less than this would jump about. */
const SHORTEST_SAMPLE_MS = 300;
const PERCENT_PER_LINE = 10;
const WIDEST_BAR = 40;
const NARROWEST_BAR = 8;
/** Such as "program  100%  " and "  12:34 left", with the brackets and a column for the cursor. */
const WIDTH_BESIDE_BAR = 30;
const CLEAR_LINE = '\r\x1b[K';

function minutesAndSeconds(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}

/** A bar on a terminal; elsewhere a line for each step and each tenth. */
export class ProgressDisplay {
  private readonly isLive: boolean;
  private readonly stepsShown = new Set<string>();
  private first: { readonly atMs: number; readonly fraction: number } | undefined;
  private shown = { atMs: -Infinity, tenth: 0 };
  private isDrawn = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly nowMs: () => number = () => performance.now(),
  ) {
    this.isLive = terminal.stderr.isTTY === true && process.env.TERM !== 'dumb';
  }

  show(progress: FirmwareProgress): void {
    const { step, fraction, erased } = progress;
    if (step === 'done') {
      this.clear();
      return;
    }
    const atMs = this.nowMs();
    if (erased) this.first ??= { atMs, fraction };
    const percent = Math.floor(fraction * 100);
    const tenth = Math.floor(percent / PERCENT_PER_LINE);
    const isDue = this.isLive ? atMs - this.shown.atMs >= REDRAW_MS : tenth > this.shown.tenth;
    if (!isDue && this.stepsShown.has(step)) return;
    this.stepsShown.add(step);
    this.shown = { atMs, tenth };

    const label = `${step.padEnd(7)}  ${String(percent).padStart(3)}%`;
    const remaining = this.remaining(fraction, atMs);
    if (this.isLive) this.draw(label, fraction, remaining);
    else this.terminal.warn(label + remaining);
  }

  /** Call it before anything else is written. The next progress draws the bar again. */
  clear(): void {
    if (this.isDrawn) this.terminal.stderr.write(CLEAR_LINE);
    this.isDrawn = false;
  }

  private remaining(fraction: number, atMs: number): string {
    const { first } = this;
    if (!first || atMs - first.atMs < SHORTEST_SAMPLE_MS || fraction <= first.fraction) return '';
    const msPerWhole = (atMs - first.atMs) / (fraction - first.fraction);
    return `  ${minutesAndSeconds(msPerWhole * (1 - fraction))} left`;
  }

  /** A line that wrapped could not be drawn over, so a narrow terminal gets no bar. */
  private draw(label: string, fraction: number, remaining: string): void {
    const { stderr } = this.terminal;
    // A serial console often says 0.
    const columns = stderr.columns !== undefined && stderr.columns > 0 ? stderr.columns : 80;
    const width = Math.min(WIDEST_BAR, columns - WIDTH_BESIDE_BAR);
    const bar =
      width < NARROWEST_BAR ? '' : `  [${'#'.repeat(Math.round(width * fraction)).padEnd(width, '.')}]`;
    stderr.write(CLEAR_LINE + escapeUnprintable(label + bar + remaining).slice(0, columns - 1));
    this.isDrawn = true;
  }
}
