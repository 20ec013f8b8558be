import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { usageError } from '../shell/command.js';
import type { RunJson } from '../json/board.js';
import type { Session } from '../session/session.js';
import { TraceFile } from './trace-file.js';
import { isSamePlace } from '../files/destination.js';
import type { Report } from './report.js';
import { ScreenshotFile, type Screenshots, takeScreenshots } from './screenshot.js';

interface RunArguments {
  readonly edid: string | undefined;
  readonly trace: string | undefined;
  readonly report: string | undefined;
  readonly screenshot: string | undefined;
}

function assertApart(values: RunArguments): void {
  const named = (['trace', 'report', 'screenshot'] as const).flatMap((flag) => {
    const file = values[flag];
    return file === undefined ? [] : { flag, file };
  });
  for (const [index, { flag, file }] of named.entries()) {
    const other = named.slice(index + 1).find((later) => isSamePlace(file, later.file));
    if (other)
      throw usageError(
        `--${flag} and --${other.flag} both name ${other.file}`,
        'Give each a file of its own.',
      );
  }
}

function troublesOf(work: () => void): Diagnosis[] {
  try {
    work();
    return [];
  } catch (error) {
    return [diagnosisOf(error)];
  }
}

/** The trace, the report and the screenshot of an `up`. Once pins move, a file that fails is returned as a problem and never thrown. */
export class RunFiles {
  private screenshots: Screenshots = new Map();

  private constructor(
    private readonly session: Session,
    private readonly screenshot: ScreenshotFile | undefined,
    private readonly trace: TraceFile | undefined,
    private readonly report: Report | undefined,
  ) {}

  /** Throws if one could not be written, and touches none. */
  static async reserve(session: Session, values: RunArguments): Promise<RunFiles> {
    assertApart(values);
    const screenshot =
      values.screenshot === undefined ? undefined : new ScreenshotFile(values.screenshot, session);
    let report: Report | undefined;
    let trace: TraceFile | undefined;
    if (values.report !== undefined) {
      report = new (await import('./report.js')).Report(values.report, session.input, values);
      report.follow(session);
    }
    if (values.trace !== undefined) {
      trace = await TraceFile.reserve(values.trace, session.input, values.edid);
      session.board.on('trace', trace.add.bind(trace));
    }
    return new RunFiles(session, screenshot, trace, report);
  }

  /** Empties it. No pin has moved yet, so this throws. */
  openTrace(): void {
    this.trace?.open();
  }

  closeTrace(): Diagnosis[] {
    return troublesOf(() => this.trace?.close());
  }

  /** Writes the screenshot, and keeps what the displays show now for the report. */
  photograph(): Diagnosis[] {
    return troublesOf(() => {
      this.screenshots = takeScreenshots(this.session);
      this.screenshot?.write(this.screenshots);
    });
  }

  writeReport(run: RunJson, options?: { isRunning: boolean }): Diagnosis[] {
    return troublesOf(() => this.report?.write(run, { ...options, screenshots: this.screenshots }));
  }
}
