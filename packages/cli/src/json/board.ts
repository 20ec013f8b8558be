import type { Diagnosis, Mode } from '@firstlight/core';
import {
  type FindingsJson,
  type ModeJson,
  type OutputJson as LiveOutputJson,
  type PlannedOutputJson as PlanJson,
  problemJson,
  type ProblemJson,
} from '@firstlight/core/host';
import type { HardwareRoute } from '@firstlight/host-linux';

export {
  type ElementJson,
  findingsJson,
  type FindingsJson,
  outputJson,
  plannedOutputJson,
  problemJson,
  type ProblemJson,
} from '@firstlight/core/host';

export const JSON_VERSION = 1;

export interface PlannedOutputJson extends PlanJson {
  /** Whether and how it can be driven on a real board. `doctor`, which looks at the board itself, leaves it out. */
  readonly hardware?: HardwareRoute;
}

/** An output of a running board. */
export interface OutputJson extends LiveOutputJson, PlannedOutputJson {}

export interface BoardJson<O extends PlannedOutputJson = PlannedOutputJson> extends FindingsJson {
  readonly version: typeof JSON_VERSION;
  readonly file: string;
  readonly model: string;
  readonly outputs: readonly O[];
  /** The command that installs the missing drivers. */
  readonly install: string | null;
}

export interface RunJson extends BoardJson<OutputJson> {
  readonly host: 'sim' | 'linux';
  readonly violations: readonly ProblemJson[];
  readonly upUs: number;
}

export function errorJson(problem: Diagnosis, file?: string): object {
  return { version: JSON_VERSION, file, error: problemJson(problem) };
}

export function modeFromJson(mode: ModeJson): Mode {
  return { ...mode, hsync: mode.hsync ?? undefined, vsync: mode.vsync ?? undefined };
}

export function hasErrors({ problems }: Pick<FindingsJson, 'problems'>): boolean {
  return problems.some(({ severity }) => severity === 'error');
}
