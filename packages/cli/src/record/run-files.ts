import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { usageError } from '../shell/command.js';
import type { RunJson } from '../json/board.js';
import type { Session } from '../session/session.js';
import { TraceFile } from './trace-file.js';
import { isSamePlace } from '../files/destination.js';
import type { Report } from './report.js';

interface RunArguments {
  readonly edid: string | undefined;
  readonly trace: string | undefined;
  readonly report: string | undefined;
}

function troublesOf(work: () => void): Diagnosis[] {
  try {
    work();
    return [];
  } catch (error) {
    return [diagnosisOf(error)];
  }
}

/** The trace and the report of an `up`. Once pins move, a file that fails is returned as a problem and never thrown. */
export class RunFiles {
  private constructor(
    private readonly trace: TraceFile | undefined,
    private readonly report: Report | undefined,
  ) {}

  /** Throws if either could not be written, and touches neither. */
  static async reserve(session: Session, values: RunArguments): Promise<RunFiles> {
    let report: Report | undefined;
    let trace: TraceFile | undefined;
    if (values.report !== undefined) {
      if (values.trace !== undefined && isSamePlace(values.trace, values.report))
        throw usageError(`--trace and --report both name ${values.report}`, 'Give each a file of its own.');
      report = new (await import('./report.js')).Report(values.report, session.input, values);
      report.follow(session);
    }
    if (values.trace !== undefined) {
      trace = await TraceFile.reserve(values.trace, session.input, values.edid);
      session.board.on('trace', trace.add.bind(trace));
    }
    return new RunFiles(trace, report);
  }

  /** Empties it. No pin has moved yet, so this throws. */
  openTrace(): void {
    this.trace?.open();
  }

  closeTrace(): Diagnosis[] {
    return troublesOf(() => this.trace?.close());
  }

  writeReport(run: RunJson, options?: { isRunning: boolean }): Diagnosis[] {
    return troublesOf(() => this.report?.write(run, options));
  }
}
