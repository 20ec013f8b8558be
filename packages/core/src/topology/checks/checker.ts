import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { DriverSet } from '../../loader/drivers.js';
import { addTo, type End, type Part } from '../graph.js';
import type { Route } from '../routes.js';
import { checkBus } from './bus.js';
import { checkSource } from './ends.js';
import { Sharing } from './sharing.js';
import { checkEndpointSpelling, checkHelperSpelling, checkPartSpelling } from './spelling.js';
import { Suppliers } from './suppliers.js';

function remembered<K>(cache: Map<K, Diagnosis[]>, key: K, check: () => Diagnosis[]): Diagnosis[] {
  const problems = cache.get(key) ?? check();
  cache.set(key, problems);
  return problems;
}

/** Gathers the problems along routes. Whatever several routes share is checked once. */
export class Checker {
  readonly #drivers: DriverSet;
  readonly #suppliers = new Suppliers();
  readonly #sharing: Sharing;
  readonly #cache = new Map<Part | End | DtNode, Diagnosis[]>();

  /** `alternatives` holds, for each route, the indexes of those that are never on with it. */
  constructor(
    nodes: readonly DtNode[],
    drivers: DriverSet,
    routes: readonly Route[],
    alternatives: readonly number[][],
  ) {
    this.#drivers = drivers;
    const routesOf = new Map<DtNode, number[]>();
    for (const [index, { steps }] of routes.entries()) {
      for (const user of new Set(steps.flatMap(({ part }) => this.#suppliers.usersFor(part.node)))) {
        addTo(routesOf, user, index);
      }
    }
    const rivals = new Map<number, Set<number>>();
    const excludes = (a: number, b: number): boolean => {
      const set = rivals.get(a) ?? new Set(alternatives[a]);
      rivals.set(a, set);
      return set.has(b);
    };
    this.#sharing = new Sharing(nodes, (a, b) => {
      const [first, second] = [routesOf.get(a), routesOf.get(b)];
      return first && second && first.some((one) => second.some((other) => !excludes(one, other)));
    });
  }

  /** In the order of the chain, each once. */
  along({ steps, tooLong }: Route): Diagnosis[] {
    if (tooLong) return [tooLong];
    const problems = steps.flatMap(({ part, input }) => [
      ...(input?.from.part.kind === 'kernel' ? this.#ofSource(input.from) : []),
      ...(input?.problems ?? []),
      ...this.#ofPart(part),
    ]);
    return [...new Set(problems)];
  }

  #ofSource(end: End): Diagnosis[] {
    return remembered(this.#cache, end, () => [
      ...checkSource(end.part, end),
      ...(end.endpoint ? checkEndpointSpelling(end.endpoint) : []),
    ]);
  }

  #ofPart(part: Part): Diagnosis[] {
    const { node, match } = part;
    return remembered(this.#cache, part, () =>
      [
        this.#drivers.explain(node) ?? [],
        part.problems,
        checkBus(part),
        this.#sharing.checkAddress(node, match.device?.bus),
        checkPartSpelling(part),
        ...this.#suppliers.usersFor(node).map((user) => this.#ofUser(user, user !== node)),
      ].flat(),
    );
  }

  #ofUser(user: DtNode, isHelper: boolean): Diagnosis[] {
    return remembered(this.#cache, user, () => [
      ...this.#suppliers.problemsOf(user),
      ...this.#sharing.checkLines(user),
      ...(isHelper ? checkHelperSpelling(user) : []),
    ]);
  }
}
