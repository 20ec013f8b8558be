import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { inputPortsOf, outputPortsOf } from '../loader/manifest.js';
import { type End, isSink, type Link, type Part, type Wire } from './graph.js';

/** "side" is a port for something else, such as audio or the second half of a dual link. */
type Facing = 'in' | 'out' | 'side' | 'unknown';

function facing({ part, port }: End): Facing {
  if (part.kind === 'kernel') return part.purpose === 'audio' ? 'side' : 'out';
  const { device } = part.match;
  if (!device) return 'unknown';
  const inputs = inputPortsOf(device);
  if (inputs.includes(port)) return 'in';
  if (outputPortsOf(device).includes(port)) return 'out';
  // A panel or socket with a single port takes its video there, whatever the number.
  return isSink(part) && part.ends[0]?.port === part.ends.at(-1)?.port ? 'in' : 'side';
}

/** Higher means nearer the source, by the convention that a chip's first port is its input. */
function outwardness({ part, port }: End): number {
  const [first, last] = [part.ends[0]?.port, part.ends.at(-1)?.port];
  if (part.look === 'panel' || first === last) return port === 0 || isSink(part) ? 0 : 2;
  return port === first ? 1 : 2 + port;
}

function wrongPort({ part, port, endpoint }: End, wanted: 'input' | 'output'): Diagnosis[] {
  const { device } = part.match;
  if (!device) return [];
  const ports = wanted === 'input' ? inputPortsOf(device) : outputPortsOf(device);
  if (ports.includes(port) || (isSink(part) && wanted === 'input')) return [];
  const expected = ports.map((number) => `port@${number}`).join(' or ');
  return [
    diagnose('wrong-port', `port@${port} of "${part.match.compatible}" is not its video ${wanted}.`, {
      node: endpoint,
      expected,
      seen: `port@${port}`,
      remedy: `Move this endpoint to ${expected || 'a device that has one'}, and give that port the matching "reg".`,
    }),
  ];
}

function miswired(from: End, to: End): Link {
  return { from, to, problems: [...wrongPort(from, 'output'), ...wrongPort(to, 'input')] };
}

function fromKernel(from: End, to: End): Link | undefined {
  const side = facing(to);
  if (facing(from) === 'side' && side !== 'in') return undefined;
  if (side === 'in' || side === 'unknown') return { from, to, problems: [] };
  // Versatile Express feeds a second controller into the output port of a transmitter that ends its chain.
  if (side === 'out' && to.part.match.device?.connectorType) return { from, to, problems: [] };
  return side === 'side' && from.part.purpose !== 'display' ? undefined : miswired(from, to);
}

const RANK: Record<Facing, number> = { in: 0, side: 1, unknown: 1, out: 2 };

function betweenBoardParts(a: End, b: End): Link | undefined {
  const [first, second] = [facing(a), facing(b)];
  if (RANK[first] === 1 && RANK[second] === 1 && (first === 'side' || second === 'side')) return undefined;
  if (a.part.kind !== 'chip' && b.part.kind !== 'chip' && isSink(a.part) && isSink(b.part)) return undefined;
  const lead =
    RANK[first] - RANK[second] ||
    Number(isSink(b.part)) - Number(isSink(a.part)) ||
    outwardness(a) - outwardness(b) ||
    a.part.wires.length - b.part.wires.length;
  let [from, to] = lead >= 0 ? [a, b] : [b, a];
  if (from.part.kind !== 'chip' && isSink(from.part)) {
    if (facing(from) === 'side') return undefined;
    [from, to] = [to, from];
  }
  return miswired(from, to);
}

function orient({ near, far, leads }: Wire): Link | undefined {
  if (leads)
    return leads === 'out' ? { from: near, to: far, problems: [] } : { from: far, to: near, problems: [] };
  if (far.part.kind === 'foreign') return undefined;
  return far.part.kind === 'kernel' ? fromKernel(far, near) : betweenBoardParts(near, far);
}

/** Turns the wires of board-level parts into links that run from the source towards the display. */
export function orientLinks(parts: readonly Part[]): void {
  const done = new Set<Part>();
  const sources = new Set<Part>();
  for (const part of parts) {
    for (const wire of part.wires) {
      const link = done.has(wire.far.part) ? undefined : orient(wire);
      if (!link) continue;
      link.from.part.outputs.push(link);
      link.to.part.inputs.push(link);
      sources.add(link.from.part);
    }
    done.add(part);
  }
  for (const { outputs } of sources) {
    outputs.sort((a, b) => a.from.port - b.from.port || a.from.index - b.from.index);
  }
}
