import type { DeviceTree } from '@firstlight/core';
import {
  type BoardJson,
  type ElementJson,
  hasErrors,
  type OutputJson,
  type PlannedOutputJson,
  type ProblemJson,
} from '../../json/board.js';
import { modeName } from '../../text/mode.js';

export type AnyOutput = PlannedOutputJson | OutputJson;

/** A board as `inspect` describes it, or a run. */
export interface Subject extends BoardJson<AnyOutput> {
  readonly host?: 'sim' | 'linux';
  readonly violations?: readonly ProblemJson[];
  readonly upUs?: number;
}

export type Tone = 'good' | 'idle' | 'warning' | 'error';

export interface GraphNode {
  readonly path: string;
  readonly compatible: string;
  readonly owner: 'kernel' | 'package' | 'nobody';
  /** Who drives it, in words. */
  readonly driver: string;
  readonly problems: ProblemJson[];
  /** The outputs that end here. */
  readonly outputs: AnyOutput[];
}

export interface GraphLink {
  readonly from: GraphNode;
  readonly to: GraphNode;
  /** Known while an output is on. Alternatives may have carried different ones. */
  readonly formats: Set<string>;
  readonly flags: Set<string>;
  readonly outputs: AnyOutput[];
}

export interface Graph {
  readonly nodes: readonly GraphNode[];
  readonly links: readonly GraphLink[];
}

const STATE_TONES: Record<OutputJson['state'], Tone> = {
  on: 'good',
  off: 'idle',
  suspended: 'idle',
  standby: 'idle',
  disconnected: 'warning',
  incomplete: 'warning',
  failed: 'error',
};

export function isLive(output: AnyOutput): output is OutputJson {
  return 'state' in output;
}

/** Its state in a word, or its mode while it is on. */
export function verdictOf(output: AnyOutput): { word: string; mode?: string; tone: Tone } {
  if (isLive(output)) {
    const { state, mode } = output;
    return { word: state, mode: mode ? modeName(mode) : undefined, tone: STATE_TONES[state] };
  }
  if (output.ready) return { word: 'ready', tone: 'good' };
  return hasErrors(output) ? { word: 'not ready', tone: 'error' } : { word: 'incomplete', tone: 'warning' };
}

/** Every output that uses it has an alternative, and they share it with none of those. */
export function isAlternative({ outputs }: GraphLink): boolean {
  const ids = new Set(outputs.map(({ id }) => id));
  return outputs.every(({ alternatives }) => alternatives.some((id) => !ids.has(id)));
}

export function isLit({ outputs }: GraphLink): boolean {
  return outputs.some((output) => isLive(output) && output.state === 'on');
}

export function problemKey({ code, node, message }: ProblemJson): string {
  return JSON.stringify([code, node, message]);
}

function ownerOf({ package: name, installed }: ElementJson): Pick<GraphNode, 'owner' | 'driver'> {
  if (name === null) return { owner: 'nobody', driver: 'no driver' };
  return installed ? { owner: 'package', driver: name } : { owner: 'nobody', driver: `needs ${name}` };
}

/** Each node and each link once, however many outputs pass through it. */
export function buildGraph(subject: Subject, tree: DeviceTree): Graph {
  const nodes = new Map<string, GraphNode>();
  const links = new Map<string, GraphLink>();
  const nodeAt = (path: string, facts: Pick<GraphNode, 'compatible' | 'owner' | 'driver'>): GraphNode => {
    const node = nodes.get(path) ?? { path, ...facts, problems: [], outputs: [] };
    nodes.set(path, node);
    return node;
  };
  const sourceAt = (path: string): GraphNode =>
    nodeAt(path, { compatible: tree.find(path)?.compatible[0] ?? '', owner: 'kernel', driver: 'kernel' });

  const ends = subject.outputs.map((output) => {
    let from = output.source === null ? undefined : sourceAt(output.source);
    for (const [index, element] of output.chain.entries()) {
      const to = nodeAt(element.node, { compatible: element.compatible, ...ownerOf(element) });
      if (from) {
        const key = `${from.path}\0${to.path}`;
        const link = links.get(key) ?? { from, to, formats: new Set(), flags: new Set(), outputs: [] };
        links.set(key, link);
        link.outputs.push(output);
        const carried = isLive(output) ? output.links[index] : undefined;
        if (carried) link.formats.add(carried.format === 'FIXED' ? 'default format' : carried.format);
        for (const flag of carried?.flags ?? []) link.flags.add(flag);
      }
      from = to;
    }
    from?.outputs.push(output);
    return from;
  });

  const placed = new Set<string>();
  /** On the node that holds the one at fault, such as an endpoint; else at the end of the output that suffers. */
  const place = (problem: ProblemJson, fallback?: GraphNode): void => {
    let path = problem.node ?? '';
    while (path !== '' && !nodes.has(path)) path = path.slice(0, Math.max(0, path.lastIndexOf('/')));
    const node = nodes.get(path) ?? fallback;
    const key = `${node?.path ?? ''}\0${problemKey(problem)}`;
    if (!placed.has(key)) node?.problems.push(problem);
    placed.add(key);
  };
  for (const [index, output] of subject.outputs.entries())
    for (const problem of output.problems) place(problem, ends[index]);
  for (const problem of [...subject.problems, ...(subject.violations ?? [])]) place(problem);
  return { nodes: [...nodes.values()], links: [...links.values()] };
}
