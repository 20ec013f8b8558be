import type {
  BusFlag,
  ConnectorStatus,
  ConnectorType,
  Diagnosis,
  Link,
  Mode,
  Output,
  OutputPlan,
  OutputState,
} from '@firstlight/core';
import { isError, type ModeJson, modeToJson } from '@firstlight/core/host';
import type { HardwareRoute } from '@firstlight/host-linux';

export const JSON_VERSION = 1;

/** A diagnosis, as JSON has it. */
export type ProblemJson = Omit<Diagnosis, 'node' | 'severity'> & {
  readonly node: string | null;
  readonly severity: NonNullable<Diagnosis['severity']>;
};

export interface ElementJson {
  readonly node: string;
  readonly compatible: string;
  readonly package: string | null;
  readonly installed: boolean;
}

/** Notes are kept apart, so that a board with nothing wrong has no problems. */
export interface FindingsJson {
  readonly problems: readonly ProblemJson[];
  readonly notes: readonly ProblemJson[];
}

export interface PlannedOutputJson extends FindingsJson {
  readonly id: string;
  readonly type: ConnectorType;
  readonly source: string | null;
  readonly sink: string | null;
  readonly chain: readonly ElementJson[];
  readonly alternatives: readonly string[];
  readonly ready: boolean;
  /** Whether and how it can be driven on a real board. `doctor`, which looks at the board itself, leaves it out. */
  readonly hardware?: HardwareRoute;
}

/** An output of a running board. */
export interface OutputJson extends PlannedOutputJson {
  readonly state: OutputState;
  readonly mode: ModeJson | null;
  readonly busFormat: string | null;
  readonly busFlags: readonly BusFlag[];
  /** The input of each element of the chain. */
  readonly links: readonly Link[];
  readonly status: ConnectorStatus;
  readonly monitor: { readonly manufacturer: string; readonly name: string; readonly hdmi: boolean } | null;
  readonly modes: readonly ModeJson[];
  readonly refusedModes: readonly { readonly mode: ModeJson; readonly reason: ProblemJson }[];
}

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

export function problemJson({ code, node, severity, ...rest }: Diagnosis): ProblemJson {
  const { message, file, line, expected, seen, remedy } = rest;
  return {
    code,
    node: node ?? null,
    message,
    severity: severity ?? 'error',
    file,
    line,
    expected,
    seen,
    remedy,
  };
}

export function findingsJson(all: readonly Diagnosis[]): FindingsJson {
  const distinct = new Map(
    all.map((each) => [JSON.stringify([each.code, each.node, each.message]), problemJson(each)]),
  );
  const findings = [...distinct.values()];
  return {
    problems: findings.filter(({ severity }) => severity !== 'note'),
    notes: findings.filter(({ severity }) => severity === 'note'),
  };
}

export function errorJson(problem: Diagnosis, file?: string): object {
  return { version: JSON_VERSION, file, error: problemJson(problem) };
}

export function plannedOutputJson(plan: OutputPlan, problems = plan.problems): PlannedOutputJson {
  return {
    id: plan.id,
    type: plan.type,
    source: plan.source?.path ?? null,
    sink: plan.sink?.path ?? null,
    chain: plan.chain.map((element) => ({
      node: element.node.path,
      compatible: element.compatible,
      package: element.packageName,
      installed: element.package !== undefined,
    })),
    alternatives: plan.alternatives,
    ready: plan.sink !== undefined && !problems.some(isError),
    ...findingsJson(problems),
  };
}

/** `obstacles` are the host's findings about this output. */
export function outputJson(output: Output, obstacles: readonly Diagnosis[] = []): OutputJson {
  const { plan, state, mode, monitor } = output;
  const isBlocked = state !== 'on' && state !== 'incomplete' && obstacles.some(isError);
  return {
    ...plannedOutputJson(plan, [...obstacles, ...output.problems]),
    state: isBlocked ? 'failed' : state,
    mode: mode ? modeToJson(mode) : null,
    busFormat: output.busFormat ?? null,
    busFlags: output.busFlags,
    links: output.links,
    status: output.status,
    monitor: monitor ? { manufacturer: monitor.manufacturer, name: monitor.name, hdmi: monitor.hdmi } : null,
    modes: output.modes.map(modeToJson),
    refusedModes: output.refusedModes.map(({ mode, reason }) => ({
      mode: modeToJson(mode),
      reason: problemJson(reason),
    })),
  };
}

export function modeFromJson(mode: ModeJson): Mode {
  return { ...mode, hsync: mode.hsync ?? undefined, vsync: mode.vsync ?? undefined };
}

export function hasErrors({ problems }: Pick<FindingsJson, 'problems'>): boolean {
  return problems.some(({ severity }) => severity === 'error');
}
