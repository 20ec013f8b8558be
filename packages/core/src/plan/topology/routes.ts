import { diagnose, type Diagnosis, FirstlightError } from '../../contracts/diagnosis.js';
import { isSink, type Link, type Part } from './graph.js';

/** Real boards have fewer than ten of either. Joins and forks multiply, so the total has a limit too. */
const LIMITS = { chainElements: 1024, outputs: 1024, totalElements: 32_768 } as const;

export interface Step {
  readonly part: Part;
  /** Absent at the head of a route that has no source. */
  readonly input?: Link;
}

/** One way through the graph, to a part from which no link leads on. */
export interface Route {
  readonly steps: readonly Step[];
  readonly last: Part;
  /** Set if it was cut short at the limit. */
  readonly tooLong?: Diagnosis;
}

export function sourceOf({ steps }: Route): Part | undefined {
  return steps[0]?.input?.from.part;
}

export function sinkOf({ last, tooLong }: Route): Part | undefined {
  if (tooLong) return undefined;
  if (isSink(last)) return last;
  // A transmitter stands for its own socket where the tree describes none.
  const mayEnd = last.kind === 'chip' || last.match.device?.connectorType !== undefined;
  return mayEnd && last.stop === undefined ? last : undefined;
}

const LIMIT_REMEDY =
  'Real boards stay far below this. Look for links that were generated or repeated by mistake.';

function tooLong({ node }: Part): Diagnosis {
  const message = `The chain passes the limit of ${LIMITS.chainElements} elements.`;
  return diagnose('chain-too-long', message, { node, remedy: LIMIT_REMEDY });
}

/** Every route from each head, in the order of ports and endpoints. The graph must have no cycle. */
export function findRoutes(heads: readonly Step[]): Route[] {
  const routes: Route[] = [];
  const steps: Step[] = [];
  const pending = heads.map((step) => ({ step, depth: 0 })).reverse();
  let totalElements = 0;
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { step, depth } = next;
    const { part } = step;
    steps.length = depth;
    steps.push(step);
    if (part.outputs.length > 0 && steps.length < LIMITS.chainElements) {
      for (const input of part.outputs.toReversed()) {
        pending.push({ step: { part: input.to.part, input }, depth: depth + 1 });
      }
      continue;
    }
    routes.push({
      steps: [...steps],
      last: part,
      ...(part.outputs.length > 0 && { tooLong: tooLong(part) }),
    });
    totalElements += steps.length;
    if (routes.length > LIMITS.outputs || totalElements > LIMITS.totalElements) {
      throw new FirstlightError(
        'too-many-outputs',
        `The graph passes the limit of ${LIMITS.outputs} outputs, or of ${LIMITS.totalElements} elements in all their chains.`,
        { node: part.node, remedy: LIMIT_REMEDY },
      );
    }
  }
  return routes;
}
