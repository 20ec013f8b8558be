import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { resolveBus } from '../wiring/bus.js';
import type { Part } from '../topology/graph.js';
import { type BusKind, busKindOf } from '../topology/hints.js';
import { isDsiHost } from '../topology/portless.js';
import { ADDRESS_NAMES, checkAddress } from './address.js';
import { ifDisabled, orItsFault } from './references.js';

/** Controllers are named in too many ways to insist on a name: one that numbers its children will do. */
function mayBeBus(node: DtNode, kind: BusKind): boolean {
  const evident = busKindOf(node);
  return evident ? evident === kind : node.parent !== undefined && node.u32('#size-cells') === 0;
}

function wrongBus({ node, match }: Part, kind: BusKind): Diagnosis {
  const name = kind.toUpperCase();
  const home = kind === 'dsi' ? 'its DSI host' : `the ${name} controller that it is wired to`;
  return diagnose('wrong-bus', `"${match.compatible}" is controlled over ${name}, and is on no such bus.`, {
    node,
    expected: `a child of ${home}`,
    seen: `a child of ${node.parent?.path ?? 'nothing'}`,
    remedy: `Move the node under ${home}, with its ${ADDRESS_NAMES[kind]} in "reg".`,
  });
}

function checkPlace(part: Part, parent: DtNode, kind: BusKind): Diagnosis[] {
  if (kind !== 'dsi') return mayBeBus(parent, kind) ? checkAddress(part.match, kind) : [wrongBus(part, kind)];
  const feeders = part.inputs.map(({ from }) => from.part);
  const mayBeHost = (feeder: Part): boolean =>
    isDsiHost(feeder) || feeder.kind === 'chip' || feeder.match.device?.hotPluggable === true;
  const isChild = feeders.some(
    (feeder) => feeder.node === parent && (feeder.kind === 'kernel' || mayBeHost(feeder)),
  );
  if (isChild || busKindOf(parent) === 'dsi') return checkAddress(part.match, kind);
  // Some hosts have no place for children, and are found through the graph alone.
  return feeders.length === 0 || feeders.some(mayBeHost) ? [] : [wrongBus(part, kind)];
}

/** That the part sits on the bus its manifest names, and that the bus is enabled. */
export function checkBus(part: Part): Diagnosis[] {
  const { node } = part;
  const { parent } = node;
  if (!parent) return [];
  const kind = part.match.device?.bus;
  return orItsFault(node, () => {
    const bus = parent.available ? resolveBus(resolveBus(parent, 'i2c'), 'spi') : parent;
    const isSource = part.inputs.some(({ from }) => from.part.kind === 'kernel' && from.part.node === parent);
    return [
      ...(kind ? checkPlace(part, parent, kind) : []),
      ...(isSource ? [] : ifDisabled('bus-disabled', bus, node)),
    ];
  });
}

/** More multiplexers and extensions than any board has in a row. */
const MAX_BUS_DEPTH = 8;

/** A control bus, and the extensions, multiplexers and buses through which it is reached. */
function busesUpFrom(start: DtNode | undefined): DtNode[] {
  const buses: DtNode[] = [];
  for (let bus = start; bus?.parent && buses.length < MAX_BUS_DEPTH;) {
    const kind = busKindOf(bus);
    const isSwitchChip = buses.length > 0 && bus.has('reg') && busKindOf(bus.parent) === 'i2c';
    if (kind !== 'i2c' && kind !== 'spi' && !isSwitchChip) break;
    buses.push(bus);
    bus = bus.reference('i2c-parent') ?? bus.reference('spi-parent') ?? bus.parent;
  }
  return buses;
}

/** The enabled buses and the PWM controller that carry a node's signals, and have pins of their own. */
export function carriersOf(node: DtNode): DtNode[] {
  const carriers = [
    ...busesUpFrom(node.has('reg') ? node.parent : undefined),
    ...busesUpFrom(node.reference('ddc-i2c-bus')),
    node.reference('pwms') ?? [],
  ];
  return carriers.flat().filter(({ available }) => available);
}
