import { errorCode } from '../../contracts/diagnosis.js';
import { resolveBus } from '../wiring/bus.js';
import type { DtNode } from '@firstlight/devicetree';
import type { Link, Part } from './graph.js';
import type { Step } from './routes.js';

/** A display with a frame memory and no port. Nothing but its bus feeds it, so it is a whole output. */
export function isPixelDisplay({ match, ends }: Part): boolean {
  return ends.length === 0 && match.device?.provides?.includes('pixels') === true;
}

/** The checks report an extension that leads nowhere. */
function controllerOf(bus: DtNode): DtNode {
  try {
    return resolveBus(bus, 'spi');
  } catch (error) {
    if (errorCode(error) !== 'bad-reference') throw error;
    return bus;
  }
}

/** Links it to its controller, in a part of its own, since the displays of one bus do not exclude each other. */
export function headOf(part: Part): Step {
  const node = controllerOf(part.node.parent ?? part.node);
  const match = { node, compatible: node.compatible[0] ?? '', packageName: null };
  const bus: Part = {
    node,
    match,
    kind: 'kernel',
    ends: [],
    wires: [],
    inputs: [],
    outputs: [],
    problems: [],
  };
  const input: Link = {
    from: { part: bus, port: 0, index: 0 },
    to: { part, port: 0, index: 0 },
    problems: [],
  };
  bus.outputs.push(input);
  part.inputs.push(input);
  return { part, input };
}
