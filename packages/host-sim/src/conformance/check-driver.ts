import { fileURLToPath } from 'node:url';
import { type DriverPackage, errorCode } from '@firstlight/core';
import { diagnose, diagnosisOf, isError, readDriverPackage } from '@firstlight/core/host';
import { supervise } from './isolation/supervise.js';
import { jobOfThisThread, serve } from './isolation/worker.js';
import type { Places } from './observe/places.js';
import { powersDown } from './observe/record.js';
import { CallFault, type Fault, faultsFor, updateFaultsFor } from './trial/faults.js';
import {
  asFinding,
  CHECK_NAMES,
  type CheckName,
  type DriverReport,
  type Finding,
  Findings,
  type OnProgress,
} from './rules/report.js';
import { imbalances, pinsLeftActive } from './rules/balance.js';
import { isUnheardOf, leftAfterFailure, ownFailures, swallowedError } from './rules/failures.js';
import { checkBoard, checkExports, checkSpecimens } from './rules/manifest.js';
import { hasHung, lateTraffic, nodeTimers, unboundedWaits } from './rules/runaways.js';
import { secondEnableDifferences } from './rules/second-enable.js';
import { type CheckOptions, prepareSetting, type Setting } from './trial/setting.js';
import { runTrial, type Script, type Trial } from './trial/trial.js';

export type { CheckOptions };

function runaways(trial: Trial, places: Places): Finding[] {
  return [...unboundedWaits(trial, places), ...nodeTimers(trial), ...lateTraffic(trial, places)];
}

function complaints(
  check: CheckName,
  { darkness, violations }: Pick<Trial, 'darkness' | 'violations'>,
): Finding[] {
  return [...violations, ...darkness].map((problem) => asFinding(check, problem));
}

function hungHooks({ lives }: Trial): string[] {
  return lives.flatMap(({ hooks }) => hooks.filter(hasHung).map(({ name }) => name));
}

function judgeFaultless(setting: Setting, trial: Trial): Finding[] {
  const { places } = setting;
  const failures = ownFailures(trial, places);
  const hasBadModel = trial.violations.some(({ code }) => code === 'bad-model');
  const isExplained = hasBadModel || failures.length > 0 || hungHooks(trial).length > 0;
  return [
    // A model that fails at its start keeps its driver from being made, which says nothing about the board.
    ...checkSpecimens(setting, trial).filter(({ problem }) => !hasBadModel || problem.code !== 'not-checked'),
    ...failures,
    ...complaints('lights', isExplained ? { ...trial, darkness: [] } : trial),
    ...imbalances(trial, places),
    ...pinsLeftActive(trial, places),
    ...secondEnableDifferences(trial, places),
    ...runaways(trial, places),
  ];
}

function judgeFault(fault: Fault, trial: Trial, faultless: Trial, places: Places): Finding[] {
  const left = leftAfterFailure(trial, faultless, places);
  // A chip that has missed a step of its power-down has reason to complain, through no fault of the driver.
  const violations = powersDown(fault.victim?.hook) ? [] : trial.violations;
  const isUnheard = fault instanceof CallFault && isUnheardOf(fault) && !isRetried(fault);
  const isRecoverable = fault.isPassing && left.length === 0 && !isUnheard && hungHooks(trial).length === 0;
  const findings = [
    ...runaways(trial, places),
    ...left,
    ...(left.length > 0 ? [] : imbalances(trial, places)).map((each): Finding => ({
      ...each,
      check: 'rollback',
    })),
    ...(isRecoverable ? complaints('rollback', { ...trial, violations }) : []),
  ];
  return findings.map(({ problem, ...finding }) => ({
    ...finding,
    problem: { ...problem, message: `when ${fault.description}, ${problem.message}` },
  }));
}

function isRetried({ victim }: CallFault): boolean {
  return (
    victim?.hook?.calls.some(({ text, repeats }) => text === victim.text && repeats > victim.repeats) ?? false
  );
}

const NO_UPDATE = diagnose(
  'update-not-checked',
  'the driver takes no made-up image, so its firmware update was not tried',
  {
    severity: 'warning',
    remedy: 'Name an image with --image, or with the option "firmware".',
  },
);

/** The checks of one driver, as far as they have got. */
class Examination {
  readonly findings = new Findings();
  finished: readonly CheckName[] = [];
  trials = 0;

  constructor(
    public name: string,
    private readonly onProgress: OnProgress | undefined,
  ) {}

  get report(): DriverReport {
    const checks = this.findings.outcomes(this.finished);
    const passed = checks.every(({ status }) => status === 'passed');
    return { package: this.name, passed, trials: this.trials, checks };
  }

  async run(driver: DriverPackage, options: CheckOptions): Promise<void> {
    const { findings } = this;
    const setting = prepareSetting(driver, options);
    const ofExports = await checkExports(setting.driver);
    const ofBoard = checkBoard(setting);
    findings.add([...ofExports.findings, ...ofBoard]);
    if (!ofExports.isLoadable || ofBoard.some(({ problem }) => isError(problem))) return;

    const faultless = await this.trial(setting, 'display');
    findings.add(judgeFaultless(setting, faultless));
    this.finished = ['manifest'];
    if (faultless.darkness.length > 0 || hungHooks(faultless).length > 0) return;
    this.finished = ['manifest', 'lights', 'supplies', 'handles', 'removal', 'second-enable'];
    // Every further trial would wait in real time.
    if (faultless.timers.length > 0) return;
    await this.sweep(setting, faultless);
    // A stand-in has no flash, and would fail any verification.
    const hasModel = (await setting.driver.loadModel()) !== undefined;
    if (hasModel && faultless.specimens.some((each) => each.driver.firmware)) await this.tryUpdates(setting);
    this.finished = CHECK_NAMES;
  }

  private async sweep(setting: Setting, faultless: Trial): Promise<void> {
    const { places } = setting;
    const hung = new Set<string | undefined>();
    const faults = faultsFor(faultless.lives);
    for (let fault = faults.shift(); fault; fault = faults.shift()) {
      // A trial that hangs is slow, and one for each hook tells enough.
      if (fault instanceof CallFault && !fault.isPassing && hung.has(fault.target.hook?.name)) continue;
      const trial = await this.trial(setting, 'display', fault);
      this.findings.add(judgeFault(fault, trial, faultless, places));
      for (const name of hungHooks(trial)) hung.add(name);
      if (!(fault instanceof CallFault) || !isUnheardOf(fault)) continue;
      // It may have been tried again, which only a failure that lasts can show.
      if (fault.kind === 'once') faults.unshift(new CallFault('always', fault.target));
      if (fault.kind === 'always') this.findings.add([swallowedError(fault, places)]);
    }
  }

  private async tryUpdates(setting: Setting): Promise<void> {
    const { places } = setting;
    const faultless = await this.trial(setting, 'update');
    const failures = ownFailures(faultless, places);
    const findings = [
      ...failures,
      ...complaints('lights', failures.length > 0 ? { ...faultless, darkness: [] } : faultless),
      ...imbalances(faultless, places),
      ...runaways(faultless, places),
    ];
    this.findings.add(findings);
    if (findings.some(({ problem }) => isError(problem))) return;
    if (!faultless.lives.some(({ hooks }) => hooks.some(({ name }) => name.endsWith('install'))))
      this.findings.add([asFinding('lights', NO_UPDATE)]);
    for (const fault of updateFaultsFor(faultless.lives)) {
      const trial = await this.trial(setting, 'update', fault);
      this.findings.add(judgeFault(fault, trial, faultless, places));
      if (fault instanceof CallFault && isUnheardOf(fault))
        this.findings.add([swallowedError(fault, places)]);
    }
  }

  private trial(setting: Setting, script: Script, fault?: Fault): Promise<Trial> {
    this.trials++;
    this.onProgress?.(this.report, fault?.description);
    return runTrial(setting, script, fault);
  }
}

/** Without a thread of its own, all that can be done about a driver's `process.exit` is to keep it from passing. */
function failEarlyExit(): void {
  console.error('error: the process ends before the checks of the driver are done [early-exit]');
  if (!process.exitCode) process.exitCode = 1;
}

async function examine(
  driver: string | URL | DriverPackage,
  options: CheckOptions,
  onProgress?: OnProgress,
): Promise<DriverReport> {
  const source = driver instanceof URL ? fileURLToPath(driver) : driver;
  const examination = new Examination(typeof source === 'string' ? source : source.name, onProgress);
  if (!onProgress) process.on('exit', failEarlyExit);
  try {
    const found = typeof source === 'string' ? readDriverPackage(source) : source;
    if (options.isolate) return await supervise(prepareSetting(found, options));
    examination.name = found.name;
    await examination.run(found, options);
  } catch (error) {
    if (!['bad-manifest', 'api-mismatch'].includes(errorCode(error) ?? '')) throw error;
    examination.findings.add([asFinding('manifest', diagnosisOf(error))]);
  } finally {
    process.off('exit', failEarlyExit);
  }
  return examination.report;
}

let lastInLine: Promise<unknown> = Promise.resolve();

/**
 * Runs the conformance checks on a driver package, given as its folder. The driver is brought up in the simulator:
 * once with nothing going wrong, and then once for each way in which each of its steps can fail.
 *
 * A mistake in the driver is a finding of the report. It rejects only if the package or the board cannot be read.
 */
export function checkDriver(
  driver: string | URL | DriverPackage,
  options: CheckOptions = {},
): Promise<DriverReport> {
  const job = jobOfThisThread();
  if (job) return serve(job, (given, onProgress) => examine(driver, given, onProgress));
  // One at a time, because a trial watches the timers and rejections of the whole process.
  const report = lastInLine.then(() => examine(driver, options));
  lastInLine = report.catch(() => undefined);
  return report;
}
