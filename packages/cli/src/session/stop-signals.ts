import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const CRASHES = ['uncaughtException', 'unhandledRejection'] as const;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The innermost frame with a file, which is what tells whose error it is. */
function placeOf(error: unknown): Pick<Diagnosis, 'file' | 'line'> {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const [, file, line] = /^ +at (?:.*? \()?((?:file:\/\/)?\/.+):(\d+):\d+\)?$/m.exec(stack) ?? [];
  if (file === undefined) return {};
  return { file: file.replace(/^file:\/\//, ''), line: Number(line) };
}

/** Turns signals and uncaught errors into a request to stop, so that the process always powers down before it ends. */
export class StopSignals {
  readonly requested: Promise<void>;
  readonly crashes: Diagnosis[] = [];
  isRequested = false;
  private resolve: () => void = () => undefined;
  /** A board that only waits for an interrupt would not keep Node alive by itself. */
  private readonly keepAlive = setInterval(() => undefined, LONGEST_TIMER_MS);

  constructor(private readonly onRepeat: () => void) {
    this.requested = new Promise((resolve) => (this.resolve = resolve));
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
    for (const crash of CRASHES) process.on(crash, this.onCrash);
  }

  release(): void {
    clearInterval(this.keepAlive);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    for (const crash of CRASHES) process.off(crash, this.onCrash);
  }

  private readonly onSignal = (): void => {
    if (this.isRequested) this.onRepeat();
    this.isRequested = true;
    this.resolve();
  };

  private readonly onCrash = (error: unknown): void => {
    const problem = diagnosisOf(error);
    this.crashes.push({
      ...(problem.file === undefined && placeOf(error)),
      ...problem,
      message: `uncaught error: ${problem.message}`,
    });
    this.isRequested = true;
    this.resolve();
  };
}
