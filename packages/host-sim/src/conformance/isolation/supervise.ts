import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import type { Diagnosis } from '@firstlight/core';
import { diagnose, diagnosisOf, errorFrom } from '@firstlight/core/host';
import { checkBoard } from '../rules/manifest.js';
import { type CheckName, type DriverReport, Findings } from '../rules/report.js';
import type { Setting } from '../trial/setting.js';
import { BOARD_COPY, type Job, jobFor, type News } from './job.js';
import { stackOf } from './stack-of.js';

const TICK_MS = 100;
/** In processor time, so that a busy machine is not taken for a busy loop. */
const BUSY_LIMIT_US = 5_000_000;
/** For a call that blocks without working. */
const BLOCKED_LIMIT_TICKS = 300;

/** In that thread, `checkDriver` finds its job by itself. */
const SCRIPT = `const { workerData } = require('node:worker_threads');
import(workerData.entry).then(({ checkDriver }) => checkDriver(workerData.directory));`;

/** Why the checks could not be finished. */
interface Mishap {
  readonly check: CheckName;
  readonly problem: Diagnosis;
  readonly stack: string | undefined;
}

function cpuUs(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Calls `onStall` once the pulse has stopped for too long. Returns the function that ends the watch. */
function watchPulse({ pulse }: Job, onStall: () => void): () => void {
  let last = { count: 0, cpuUs: cpuUs(), ticks: 0 };
  const ticker = setInterval(() => {
    const count = Atomics.load(pulse, 0);
    if (count !== last.count) last = { count, cpuUs: cpuUs(), ticks: 0 };
    if (++last.ticks < BLOCKED_LIMIT_TICKS && cpuUs() - last.cpuUs < BUSY_LIMIT_US) return;
    clearInterval(ticker);
    onStall();
  }, TICK_MS);
  return () => clearInterval(ticker);
}

function busyLoop(stack: string | undefined): Mishap {
  const problem = diagnose(
    'busy-loop',
    'the code never yields, and would freeze every output of firstlight',
    {
      remedy: 'Wait with the clock handle, and give each loop a limit; see pollUntil.',
    },
  );
  return { check: 'waits', problem, stack };
}

function earlyExit(message: string, stack: string | undefined): Mishap {
  const remedy = 'Throw an error from the hook instead, so that the board is powered down.';
  return { check: 'lights', problem: diagnose('early-exit', message, { remedy }), stack };
}

/** Puts the places in the user's own files back, for those in the worker's copy of the board. */
function relocated(setting: Setting, report: DriverReport): DriverReport {
  const ofBoard = checkBoard(setting).map(({ problem }) => problem);
  const relocate = (finding: Diagnosis): Diagnosis => {
    if (finding.file !== BOARD_COPY) return finding;
    const { code, node } = finding;
    const twins = ofBoard.filter((each) => each.code === code && each.node === node);
    const place =
      twins.find(({ message }) => message === finding.message) ??
      twins[0] ??
      setting.tree.find(node ?? '/')?.location;
    return { ...finding, file: place?.file, line: place?.line };
  };
  return {
    ...report,
    checks: report.checks.map((each) => ({ ...each, findings: each.findings.map(relocate) })),
  };
}

function withMishap(
  setting: Setting,
  report: DriverReport,
  when: string | undefined,
  mishap: Mishap,
): DriverReport {
  const { check, problem, stack } = mishap;
  const finding = {
    ...problem,
    message: when === undefined ? problem.message : `when ${when}, ${problem.message}`,
    ...setting.places.find(Object.assign(new Error(), { stack })),
  };
  const checks = report.checks.map((each) =>
    each.name === check
      ? { ...each, status: 'failed' as const, findings: [...each.findings, finding] }
      : each,
  );
  return { ...report, passed: false, checks };
}

/** Runs the checks in a thread of their own, which a driver can neither freeze nor end without a report. */
export async function supervise(setting: Setting): Promise<DriverReport> {
  const job = jobFor(setting);
  const entry = pathToFileURL(createRequire(import.meta.url).resolve('@firstlight/host-sim/check')).href;
  const worker = new Worker(SCRIPT, { eval: true, workerData: { ...job, entry } });
  let report: DriverReport = {
    package: setting.driver.name,
    passed: false,
    trials: 0,
    checks: new Findings().outcomes([]),
  };
  let when: string | undefined;
  let exitStack: string | undefined;
  let stopWatching = (): void => undefined;
  try {
    const mishap = await new Promise<Mishap | undefined>((resolve, reject) => {
      stopWatching = watchPulse(
        job,
        () =>
          void stackOf(worker)
            .then(busyLoop, () => busyLoop(undefined))
            .then(resolve),
      );
      worker.on('message', (news: News) => {
        if (news.kind === 'output') process.stderr.write(news.chunk);
        else if (news.kind === 'exit') exitStack = news.stack;
        else if (news.kind === 'refusal') reject(errorFrom(news.problem));
        else if (news.kind === 'progress') ({ report, when } = news);
        else {
          report = news.report;
          resolve(undefined);
        }
      });
      worker.on('error', (error: unknown) => {
        const message = `an error that nothing catches ends the process: ${diagnosisOf(error).message}`;
        // The error may overtake the last messages.
        setImmediate(resolve, earlyExit(message, error instanceof Error ? error.stack : undefined));
      });
      worker.on('exit', (status) => {
        const message = `the process is ended, with status ${status}, before the checks are done`;
        setImmediate(() => resolve(earlyExit(message, exitStack)));
      });
    });
    return relocated(setting, mishap ? withMishap(setting, report, when, mishap) : report);
  } finally {
    stopWatching();
    // Not awaited, since a thread cannot be ended in the middle of a system call.
    worker.unref();
    void worker.terminate();
  }
}
