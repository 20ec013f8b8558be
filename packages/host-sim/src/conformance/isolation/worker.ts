import { parentPort, workerData } from 'node:worker_threads';
import { captureStack, diagnosisOf } from '@firstlight/core/host';
import type { DriverReport, OnProgress } from '../rules/report.js';
import type { CheckOptions } from '../trial/setting.js';
import { type Job, type News, optionsOf } from './job.js';

const PULSE_MS = 50;

function tell(news: News): void {
  parentPort?.postMessage(news);
}

/** Node's own relay waits for the event loop, and so would lose what a driver prints just before it hangs. */
function relayOutput(chunk: string | Uint8Array, ...rest: unknown[]): boolean {
  tell({ kind: 'output', chunk });
  const done = rest.at(-1);
  if (typeof done === 'function') process.nextTick(done);
  return true;
}

/** Undefined unless this thread is one that `supervise` has started. */
export function jobOfThisThread(): Job | undefined {
  return (workerData as Partial<Job> | null | undefined)?.isFirstlightJob ? (workerData as Job) : undefined;
}

export async function serve(
  job: Job,
  examine: (options: CheckOptions, onProgress: OnProgress) => Promise<DriverReport>,
): Promise<DriverReport> {
  process.setSourceMapsEnabled(true);
  process.stdout.write = process.stderr.write = relayOutput;
  process.on('exit', () => tell({ kind: 'exit', stack: captureStack().stack }));
  setInterval(() => Atomics.add(job.pulse, 0, 1), PULSE_MS).unref();
  try {
    const report = await examine(optionsOf(job), (report, when) => tell({ kind: 'progress', report, when }));
    tell({ kind: 'report', report });
    return report;
  } catch (error) {
    tell({ kind: 'refusal', problem: diagnosisOf(error) });
    throw error;
  }
}
