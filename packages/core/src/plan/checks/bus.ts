import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { hex } from '../../text/hex.js';
import { resolveBus } from '../wiring/bus.js';
import type { Part } from '../topology/graph.js';
import { type BusKind, busKindOf } from '../topology/hints.js';
import { isDsiHost } from '../topology/portless.js';
import { ifDisabled, orItsFault } from './suppliers.js';

const HIGHEST_I2C_ADDRESS = 0x7f;
const ADDRESS_NAMES: Record<BusKind, string> = { i2c: 'address', spi: 'chip select', dsi: 'virtual channel' };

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

function checkAddress(node: DtNode, kind: BusKind): Diagnosis[] {
  const address = node.u32('reg');
  if (address === undefined) {
    const remedy = `Add reg = <N>, where N is its ${ADDRESS_NAMES[kind]}.`;
    return [
      diagnose('missing-property', `It has no "reg", which gives its ${ADDRESS_NAMES[kind]}.`, {
        node,
        remedy,
      }),
    ];
  }
  if (kind !== 'i2c' || address <= HIGHEST_I2C_ADDRESS) return [];
  return [
    diagnose('bad-address', `${hex(address)} is not a 7-bit I2C address.`, {
      node,
      property: 'reg',
      remedy:
        address <= 0xff
          ? `Datasheets often count the read/write bit too; without it, this is ${hex(address >> 1)}.`
          : 'Give the 7-bit address from the datasheet.',
    }),
  ];
}

function checkPlace(part: Part, parent: DtNode, kind: BusKind): Diagnosis[] {
  if (kind !== 'dsi') return mayBeBus(parent, kind) ? checkAddress(part.node, kind) : [wrongBus(part, kind)];
  const feeders = part.inputs.map(({ from }) => from.part);
  const mayBeHost = (feeder: Part): boolean =>
    isDsiHost(feeder) || feeder.kind === 'chip' || feeder.match.device?.hotPluggable === true;
  const isChild = feeders.some(
    (feeder) => feeder.node === parent && (feeder.kind === 'kernel' || mayBeHost(feeder)),
  );
  if (isChild || busKindOf(parent) === 'dsi') return checkAddress(part.node, kind);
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
