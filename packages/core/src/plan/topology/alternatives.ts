import type { Link, Part } from './graph.js';
import type { Route } from './routes.js';

/** A set of routes, one bit for each. */
type RouteSet = bigint;

const INPUT = -1;

/**
 * For each route, the indexes of those that cannot be on with it. An output port carries one link at a time,
 * and a part takes one input at a time; routes that share a link and then leave a hub by different ports do neither.
 */
export function findAlternatives(routes: readonly Route[]): number[][] {
  const uses = new Map<Part, Map<number, Map<Link, number[]>>>();
  const record = (part: Part, port: number, link: Link, route: number): void => {
    const ports = uses.get(part) ?? new Map<number, Map<Link, number[]>>();
    const links = ports.get(port) ?? new Map<Link, number[]>();
    const users = links.get(link) ?? [];
    users.push(route);
    uses.set(part, ports.set(port, links.set(link, users)));
  };
  for (const [index, { steps }] of routes.entries()) {
    for (const { part, input } of steps) {
      if (!input) continue;
      if (part.inputs.length > 1) record(part, INPUT, input, index);
      if (input.from.part.outputs.length > 1) record(input.from.part, input.from.port, input, index);
    }
  }

  const rivals = routes.map((): RouteSet => 0n);
  for (const links of [...uses.values()].flatMap((ports) => [...ports.values()])) {
    if (links.size < 2) continue;
    const groups = [...links.values()].map((members) => ({
      members,
      set: members.reduce((set, index) => set | (1n << BigInt(index)), 0n),
    }));
    const everyone = groups.reduce((all, { set }) => all | set, 0n);
    for (const { members, set } of groups) {
      for (const index of members) rivals[index] = (rivals[index] ?? 0n) | (everyone ^ set);
    }
  }
  return rivals.map(membersOf);
}

function membersOf(set: RouteSet): number[] {
  const bits = set.toString(2);
  const members = [];
  for (let index = 0; index < bits.length; index++)
    if (bits[bits.length - 1 - index] === '1') members.push(index);
  return members;
}
