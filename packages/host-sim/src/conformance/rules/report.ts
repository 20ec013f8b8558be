import type { Diagnosis } from '@firstlight/core';
import { isError } from '@firstlight/core/host';

/** The checks, in the order in which they are reported. */
export type CheckName =
  | 'manifest'
  | 'lights'
  | 'supplies'
  | 'handles'
  | 'removal'
  | 'second-enable'
  | 'bus-errors'
  | 'waits'
  | 'rollback';

/** How one check went. */
export interface CheckOutcome {
  readonly name: CheckName;
  /** What a driver that passes it does. */
  readonly title: string;
  /** "not-run" follows from the failure of another check, which left nothing to try this one on. */
  readonly status: 'passed' | 'failed' | 'not-run';
  /** Only errors fail it. `file` and `line` are in the driver's code where one of its calls is at fault. */
  readonly findings: readonly Diagnosis[];
}

/** The result of `checkDriver`. */
export interface DriverReport {
  readonly package: string;
  /** Whether every check has run and passed. */
  readonly passed: boolean;
  /** How often the board was brought up, each time with another fault. */
  readonly trials: number;
  readonly checks: readonly CheckOutcome[];
}

/** Told before each trial, with the report so far and the trial's fault. */
export type OnProgress = (report: DriverReport, when: string | undefined) => void;

export const CHECK_TITLES: Readonly<Record<CheckName, string>> = {
  manifest: 'its manifest agrees with its code',
  lights: 'it lights the board, and no chip model objects',
  supplies: 'it releases each supply as often as it takes it',
  handles: 'it leaves no pin active and nothing running',
  removal: 'it is silent after its removal',
  'second-enable': 'its second enable is like the first',
  'bus-errors': 'it swallows no bus error',
  waits: 'each of its waits has a limit',
  rollback: 'it rolls back a failure at any step',
};

export const CHECK_NAMES = Object.keys(CHECK_TITLES) as CheckName[];

export interface Finding {
  readonly check: CheckName;
  /** Equal for findings with one cause. */
  readonly key: string;
  readonly problem: Diagnosis;
}

/** A finding stands at the code that failed, where that is known, and else at its node. */
export function asFinding(check: CheckName, { thrownAt, ...problem }: Diagnosis): Finding {
  const key = [problem.code, problem.node, problem.message].join(' ');
  return { check, key, problem: { ...problem, ...thrownAt } };
}

/** Keeps the first finding of each cause, since one mistake shows in many trials. */
export class Findings {
  private readonly byKey = new Map<string, Finding>();

  add(findings: readonly Finding[]): void {
    for (const finding of findings) if (!this.byKey.has(finding.key)) this.byKey.set(finding.key, finding);
  }

  fails(check: CheckName): boolean {
    return this.of(check).some(isError);
  }

  outcomes(finished: readonly CheckName[]): CheckOutcome[] {
    return CHECK_NAMES.map((name) => ({
      name,
      title: CHECK_TITLES[name],
      status: this.fails(name) ? 'failed' : finished.includes(name) ? 'passed' : 'not-run',
      findings: this.of(name),
    }));
  }

  private of(name: CheckName): Diagnosis[] {
    return [...this.byKey.values()].flatMap(({ check, problem }) => (check === name ? problem : []));
  }
}
