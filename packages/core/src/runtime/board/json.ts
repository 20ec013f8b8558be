// Outputs and diagnoses as the command's `--json` and `Output.toJSON` spell them.
import { type Diagnosis, isError } from '../../contracts/diagnosis.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { BusFlag, ConnectorStatus, ConnectorType, Link } from '../../contracts/video.js';
import { type ModeJson, modeToJson } from '../../video/modes/json.js';
import type { Output, OutputState } from './types.js';

/** A diagnosis, as JSON has it. */
export type ProblemJson = Omit<Diagnosis, 'node' | 'severity'> & {
  readonly node: string | null;
  readonly severity: NonNullable<Diagnosis['severity']>;
};

/** One member of a chain. */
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

/** An output as the tree describes it. */
export interface PlannedOutputJson extends FindingsJson {
  readonly id: string;
  readonly type: ConnectorType;
  readonly source: string | null;
  readonly sink: string | null;
  readonly chain: readonly ElementJson[];
  readonly alternatives: readonly string[];
  readonly ready: boolean;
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

/** The stack is left out, unless FIRSTLIGHT_DEBUG is set. */
export function problemJson({ code, node, severity, ...rest }: Diagnosis): ProblemJson {
  const { message, file, line, expected, seen, remedy, thrownAt } = rest;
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
    thrownAt,
    stack: process.env.FIRSTLIGHT_DEBUG ? rest.stack : undefined,
  };
}

/** Each finding once. */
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

/** `problems` stand in for the plan's own. */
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
