import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';

const CRASHES = ['uncaughtException', 'unhandledRejection'] as const;

/** The innermost frame with a file, which is what tells whose error it is. */
function placeOf(error: unknown): Pick<Diagnosis, 'file' | 'line'> {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const [, file, line] = /^ +at (?:.*? \()?((?:file:\/\/)?\/.+):(\d+):\d+\)?$/m.exec(stack) ?? [];
  if (file === undefined) return {};
  return { file: file.replace(/^file:\/\//, ''), line: Number(line) };
}

/** Keeps uncaught errors from ending the process, until `release`. */
export class Crashes {
  /** Those that could not be laid at one driver's door. */
  readonly problems: Diagnosis[] = [];

  /** An error for which `contain` returns true has been dealt with. */
  constructor(
    private readonly contain: (error: unknown) => boolean,
    private readonly onProblem?: () => void,
  ) {
    for (const crash of CRASHES) process.on(crash, this.onCrash);
  }

  release(): void {
    for (const crash of CRASHES) process.off(crash, this.onCrash);
  }

  private readonly onCrash = (error: unknown): void => {
    if (this.contain(error)) return;
    const problem = diagnosisOf(error);
    this.problems.push({
      ...(problem.file === undefined && placeOf(error)),
      ...problem,
      message: `uncaught error: ${problem.message}`,
    });
    this.onProblem?.();
  };
}
