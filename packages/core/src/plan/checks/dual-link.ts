import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { inputPortsOf, outputPortsOf } from '../loader/manifest.js';
import { type End, isOnBoard, isSink, type Part, type Wire } from '../topology/graph.js';

const ODD = 'dual-lvds-odd-pixels';
const EVEN = 'dual-lvds-even-pixels';
const MARK_THEM = `Put ${ODD} on the port that takes the first pixel of a line, and ${EVEN} on the other.`;

function marksOn(node: DtNode | undefined): string[] {
  return [ODD, EVEN].filter((mark) => node?.has(mark));
}

function portMarks({ endpoint }: End): string[] {
  return marksOn(endpoint?.parent);
}

/** Why two receiving ports make no dual link; undefined if they do. */
function faultOfMarks(wires: readonly [Wire, Wire]): string | undefined {
  const [first = [], second = []] = wires.map(({ far }) => portMarks(far));
  const receiver = wires[0].far.part.node;
  if (first.length === 1 && second.length === 1) {
    return first[0] === second[0] ? `both ports of ${receiver.path} have ${first[0] ?? ''}` : undefined;
  }
  if (first.length > 1 || second.length > 1) return `a port of ${receiver.path} is marked both odd and even`;
  const isOn = (nodeOf: (wire: Wire) => DtNode | undefined): boolean =>
    wires.some((wire) => marksOn(nodeOf(wire)).length > 0);
  if (isOn(({ far }) => far.endpoint))
    return `the odd and even marks are on the endpoints of ${receiver.path}, and are read on its ports`;
  if (first.length + second.length > 0) return `only one port of ${receiver.path} is marked odd or even`;
  if (isOn(({ near }) => near.endpoint?.parent) || isOn(({ near }) => near.endpoint))
    return `the odd and even marks are on the sender, and are read on the ports of ${receiver.path}`;
  return `the ports of ${receiver.path} are not marked odd and even`;
}

function staysDark({ endpoint, port }: End, why: string, remedy: string): Diagnosis[] {
  const message = `port@${port} is linked, but stays dark: ${why}.`;
  return [diagnose('dual-link-unused', message, { node: endpoint?.parent, severity: 'warning', remedy })];
}

function isLive({ far }: Wire): boolean {
  return far.part.node.available;
}

function checkSender({ match, wires }: Part): Diagnosis[] {
  const { device, compatible } = match;
  if (!device?.dualLinkPorts) return [];
  const { dualLinkPorts } = device;
  const live = wires.filter((wire) => isLive(wire) && isOnBoard(wire.far.part));
  const [firstPorts, inputs] = [outputPortsOf(device), inputPortsOf(device)];
  const first = live.find(({ near }) => firstPorts.includes(near.port));
  const second = live.find(
    ({ near, far }) => far.part === first?.far.part && ![...firstPorts, ...inputs].includes(near.port),
  );
  if (!first || !second) return [];
  if (!dualLinkPorts.includes(second.near.port)) {
    const why =
      dualLinkPorts.length === 0
        ? 'has a single link'
        : `has its two links on port@${dualLinkPorts.join(' and port@')}`;
    return staysDark(
      second.near,
      `"${compatible}" ${why}`,
      'Check the compatible and the ports against the chip that is fitted.',
    );
  }
  const fault = faultOfMarks([first, second]);
  return fault === undefined ? [] : staysDark(second.near, fault, MARK_THEM);
}

/** A panel whose ports are marked shows every other column on each. */
function checkReceiver(part: Part): Diagnosis[] {
  const { node, ends, wires } = part;
  const marked = ends.filter((end) => portMarks(end).length > 0);
  const linked = new Set(wires.map(({ near }) => near.port));
  const [lone] = linked;
  if (linked.size !== 1 || !marked.some(({ port }) => port === lone)) return [];
  return [
    diagnose(
      'dual-link-unused',
      `port@${lone ?? 0} is marked as one half of a dual link, and no other port is linked, so the picture comes on one link.`,
      {
        node,
        severity: 'warning',
        remedy:
          "Link the panel's other port to the sender's second output. If the panel has one link, delete the mark.",
      },
    ),
  ];
}

/** That a picture which is wired to two LVDS links is sent on both. */
export function checkDualLink(part: Part): Diagnosis[] {
  return isSink(part) ? checkReceiver(part) : checkSender(part);
}
