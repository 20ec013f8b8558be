import { diagnose, type Diagnosis, isError } from '../../contracts/diagnosis.js';
import { outputPortsOf } from '../loader/manifest.js';
import { asWarning } from './references.js';
import { isSink, type Part } from '../topology/graph.js';
import { type Route, sinkOf, sourceOf } from '../topology/routes.js';

const GRAPH_FAULTS = [
  'endpoint-dangling',
  'endpoint-mismatch',
  'graph-cycle',
  'wrong-port',
  'chain-too-long',
];
const MISSING_DRIVER = ['no-driver', 'driver-not-installed'];

/** What becomes of a route: an output with its problems, or only remarks about the board. */
export interface Outcome {
  readonly isOutput: boolean;
  readonly problems: readonly Diagnosis[];
}

function missingTail({ node, match, stop }: Part, found: readonly Diagnosis[]): Diagnosis {
  if (match.device?.hotPluggable) {
    return diagnose('waiting-for-addon', `It waits for an add-on with a display${stop ? `: ${stop}` : ''}.`, {
      node,
      severity: 'note',
      remedy: 'Plug one in, or apply its overlay.',
    });
  }
  const [port = 1] = match.device ? outputPortsOf(match.device) : [];
  const isInOtherBinding = found.some(
    (problem) => problem.code === 'other-binding' && problem.node === node.path,
  );
  return diagnose(
    'incomplete-chain',
    `The chain stops here: ${stop ?? `nothing is linked to port@${port}`}.`,
    {
      node,
      severity: 'warning',
      remedy: isInOtherBinding
        ? `Describe the display in a panel node of its own, and link that to port@${port}.`
        : 'If a display is fitted, describe and enable it, or apply the overlay that does. Otherwise all is well.',
    },
  );
}

function missingSource({ node }: Part): Diagnosis {
  return diagnose('no-source', 'Nothing feeds it: no link leads back to a display controller.', {
    node,
    remedy: 'Link the endpoint of its input port with that of the controller or bridge before it.',
  });
}

function remarks(problems: readonly Diagnosis[]): Outcome {
  return { isOutput: false, problems: problems.filter(({ severity }) => severity !== 'note').map(asWarning) };
}

/** A socket of a standard binding that firstlight does not know, as opposed to a vendor's chip or a slip. */
function isUnknownSocket({ steps, last }: Route, problems: readonly Diagnosis[]): boolean {
  const isGeneric = last.look === 'connector' && last.node.compatible.every((name) => !name.includes(','));
  const isSlip = problems.some(({ code, expected }) => code === 'no-driver' && expected !== undefined);
  return isGeneric && steps.length === 1 && !isSlip;
}

/** Boards describe much that is not in use. That is worth a warning, and must not fail the displays that are. */
export function judge(route: Route, found: readonly Diagnosis[]): Outcome {
  const [source, sink] = [sourceOf(route), sinkOf(route)];
  const { last } = route;
  if (found.some((problem) => isError(problem) && GRAPH_FAULTS.includes(problem.code))) {
    return { isOutput: true, problems: found };
  }
  const head = route.steps[0]?.part ?? last;
  const problems = [
    ...(source ? [] : [missingSource(head)]),
    ...found,
    ...(sink ? [] : [missingTail(last, found)]),
  ];
  if (!source) return sink && isSink(sink) ? { isOutput: true, problems } : remarks(problems);

  const isDescribedInFull = sink !== undefined && (isSink(sink) || sink.kind !== 'chip');
  const isSwitchedOff = !source.node.available && !(isDescribedInFull && last.node.available);
  if (isSwitchedOff) return remarks(problems.filter(({ code }) => code === 'source-disabled'));
  if (isUnknownSocket(route, found)) return remarks(problems);
  if (sink || last.match.device?.hotPluggable) return { isOutput: true, problems };

  const eased = problems.map((problem) =>
    MISSING_DRIVER.includes(problem.code) ? asWarning(problem) : problem,
  );
  return eased.some(isError) ? remarks(problems) : { isOutput: true, problems: eased };
}
