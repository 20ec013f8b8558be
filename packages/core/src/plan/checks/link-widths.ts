import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { End, Link, Part } from '../topology/graph.js';

const LANES = 'data-lanes';
/** DSI and DisplayPort have four lanes; a dual link has twice that. */
const MOST_LANES = 8;

function laneList(count: number): string {
  return `<${Array.from({ length: count }, (_, lane) => lane + 1).join(' ')}>`;
}

function either(numbers: readonly number[]): string {
  return numbers.join(', ').replace(/, (?=\d+$)/, ' or ');
}

function laneWarning(node: DtNode, message: string, remedy: string): Diagnosis[] {
  return [diagnose('lane-count', message, { node, property: LANES, severity: 'warning', remedy })];
}

/** The number that a list of one entry seems to hold in place of the lanes. */
function countIn(endpoint: DtNode | undefined): number | undefined {
  const [first = 0, ...rest] = endpoint?.u32s(LANES) ?? [];
  return rest.length === 0 && first > 1 && first <= MOST_LANES ? first : undefined;
}

/** That `data-lanes` is a list of lanes, and as long as the chip allows. */
export function checkLaneList({ endpoint, port, part }: End): Diagnosis[] {
  const lanes = endpoint?.u32s(LANES);
  const byPort = part.match.device?.lanes;
  const allowed = byPort?.[port];
  if (!endpoint || !lanes || (byPort && !allowed)) return [];
  const count = countIn(endpoint);
  if (count !== undefined) {
    const message = `${LANES} is a list of lanes and not their number, so <${count}> means one lane.`;
    return laneWarning(endpoint, message, `For ${count} lanes, write ${LANES} = ${laneList(count)}.`);
  }
  if (!allowed) return [];
  if (!allowed.includes(lanes.length)) {
    const message = `${LANES} lists ${lanes.length}, but port@${port} of the chip takes ${either(allowed)} lanes.`;
    return laneWarning(
      endpoint,
      message,
      `List the lanes that are wired, such as ${laneList(Math.min(Math.max(...allowed), MOST_LANES))}.`,
    );
  }
  if (new Set(lanes).size === lanes.length) return [];
  const message = `${LANES} names a lane twice. Each entry counts, so this means ${lanes.length} lanes.`;
  return laneWarning(endpoint, message, `List each wired lane once, such as ${laneList(lanes.length)}.`);
}

/** The sender may list more lanes than are used, but not fewer. */
function checkLanesMeet({ from, to }: Link): Diagnosis[] {
  const sent = from.endpoint?.u32s(LANES)?.length;
  const allowed = to.part.match.device?.lanes?.[to.port];
  if (!from.endpoint || !sent || !allowed || countIn(from.endpoint) !== undefined) return [];
  const taken = to.endpoint?.u32s(LANES)?.length ?? Math.min(...allowed);
  if (sent >= taken) return [];
  const message = `${LANES} lists ${sent} here, but ${to.part.node.path} takes its picture on ${taken} lanes.`;
  return laneWarning(from.endpoint, message, 'List the lanes that are wired at both ends of the link.');
}

function checkBusWidth({ endpoint, port, part }: End): Diagnosis[] {
  const { busWidths, endpointProperties } = part.match.device ?? {};
  const allowed = busWidths?.[port];
  const propertiesRead = endpointProperties?.[port];
  if (!endpoint || !allowed) return [];
  return ['bus-width', 'data-lines'].flatMap((property) => {
    const width = endpoint.u32(property);
    const isRead = propertiesRead?.includes(property) ?? true;
    if (width === undefined || !isRead || allowed.includes(width)) return [];
    return diagnose(
      'impossible-width',
      `${property} is ${width}, but port@${port} of the chip has ${either(allowed)} data lines.`,
      {
        node: endpoint,
        property,
        severity: 'warning',
        remedy:
          'Give the width that the chip is set to, counting any of its data pins that the board ties off.',
      },
    );
  });
}

/** The lanes and data lines of a part's links. */
export function checkLinkWidths({ ends, inputs }: Part): Diagnosis[] {
  return [...ends.flatMap(checkLaneList), ...inputs.flatMap(checkLanesMeet), ...ends.flatMap(checkBusWidth)];
}
