import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { NodeMatch } from '../../contracts/plan.js';
import type { DriverSet } from '../loader/drivers.js';
import { addTo, type End, type Link, type Part } from '../topology/graph.js';
import { isPixelDisplay } from '../topology/pixel-displays.js';
import { type Route, sinkOf } from '../topology/routes.js';
import type { Survey } from '../topology/survey.js';
import { SpareBacklights } from './backlights.js';
import { carriersOf, checkBus } from './bus.js';
import { checkBusClock, checkClocks } from './clocks.js';
import { checkDualLink } from './dual-link.js';
import { checkSource } from './ends.js';
import { checkLender, isBesideTheChain } from './lenders.js';
import { checkLaneList, checkLinkWidths } from './link-widths.js';
import { checkBinding } from './other-bindings.js';
import { pinHoldersOf, Pinmux } from './pinmux.js';
import { checkPlacement } from './placement.js';
import { checkPortPlace, kernelEndsBefore } from './ports.js';
import { readingOf } from './reading.js';
import { asWarning } from './references.js';
import { Sharing } from './sharing.js';
import { checkEndpointSpelling, checkHelperSpelling, checkPartSpelling } from './spelling.js';
import { Suppliers } from './suppliers.js';
import { checkTiming } from './timing.js';

function remembered<K>(cache: Map<K, Diagnosis[]>, key: K, check: () => Diagnosis[]): Diagnosis[] {
  const problems = cache.get(key) ?? check();
  cache.set(key, problems);
  return problems;
}

/** Whether a node may be on together with a rival; undefined if the rival serves no display. */
function meetings(
  routes: readonly Route[],
  alternatives: readonly number[][],
  suppliers: Suppliers,
): (node: DtNode, rival: DtNode) => boolean | undefined {
  let routesOf: Map<DtNode, number[]> | undefined;
  const indexRoutes = (): Map<DtNode, number[]> => {
    const index = new Map<DtNode, number[]>();
    for (const [number, { steps }] of routes.entries()) {
      for (const user of new Set(steps.flatMap(({ part }) => suppliers.usersFor(part.node))))
        addTo(index, user, number);
    }
    return index;
  };
  const isInUse = routes.map((route) => sinkOf(route) !== undefined || route.last.match.device?.hotPluggable);
  const excluded: Set<number>[] = [];
  return (node, rival) => {
    routesOf ??= indexRoutes();
    const theirs = routesOf.get(rival)?.filter((number) => isInUse[number]) ?? [];
    if (theirs.length === 0) return undefined;
    return routesOf.get(node)?.some((own) => {
      const never = (excluded[own] ??= new Set(alternatives[own]));
      return theirs.some((other) => !never.has(other));
    });
  };
}

/** Gathers the problems along routes. Whatever several routes share is checked once. */
export class Checker {
  readonly #drivers: DriverSet;
  readonly #suppliers: Suppliers;
  readonly #sharing: Sharing;
  readonly #pinmux: Pinmux;
  readonly #spareBacklights: SpareBacklights;
  readonly #cache = new Map<Part | End | DtNode, Diagnosis[]>();
  readonly #busCache = new Map<DtNode, Diagnosis[]>();

  /** `alternatives` holds, for each route, the indexes of those that are never on with it. */
  constructor(
    nodes: Survey,
    drivers: DriverSet,
    routes: readonly Route[],
    alternatives: readonly number[][],
  ) {
    this.#drivers = drivers;
    this.#suppliers = new Suppliers(drivers, (node) => this.#sharing.isRedundant(node));
    this.#sharing = new Sharing(nodes, drivers, meetings(routes, alternatives, this.#suppliers));
    this.#pinmux = new Pinmux(nodes);
    this.#spareBacklights = new SpareBacklights(nodes);
  }

  /** In the order of the chain, each once. */
  along({ steps, tooLong }: Route): Diagnosis[] {
    if (tooLong) return [tooLong];
    const problems = steps.flatMap(({ part, input }) => [
      ...(input?.from.part.kind === 'kernel' ? this.#ofSource(input) : []),
      ...(input?.problems ?? []),
      ...this.#ofPart(part),
    ]);
    return [...new Set(problems)];
  }

  /** The chips beside the route that lend something to its elements. */
  lendersAlong({ steps }: Route): NodeMatch[] {
    const helpers = new Set(steps.flatMap(({ part }) => this.#suppliers.usersFor(part.node).slice(1)));
    return [...helpers]
      .filter((node) => isBesideTheChain(this.#drivers, node))
      .map((node) => this.#drivers.match(node));
  }

  #ofSource({ from: end, to: { part: fed } }: Link): Diagnosis[] {
    // The pins of an SPI controller are checked with those of the other buses.
    if (isPixelDisplay(fed)) return checkSource(end, fed);
    return remembered(this.#cache, end, () =>
      [
        checkSource(end, fed),
        end.endpoint ? checkEndpointSpelling(end.endpoint) : [],
        checkLaneList(end),
        ...kernelEndsBefore(end).map(checkPortPlace),
        ...pinHoldersOf(end).map((node) => this.#pinmux.check(node)),
      ].flat(),
    );
  }

  #ofPart(part: Part): Diagnosis[] {
    const { node, match } = part;
    return remembered(this.#cache, part, () =>
      [
        this.#drivers.explain(node) ?? [],
        this.#drivers.checkSpelling(node) ?? [],
        part.problems,
        checkBus(part),
        this.#sharing.checkAddress(node, match.device?.bus),
        checkPartSpelling(part),
        checkBinding(part),
        checkPlacement(part),
        part.ends.flatMap(checkPortPlace),
        checkLinkWidths(part),
        checkDualLink(part),
        checkTiming(part),
        checkClocks(part),
        this.#spareBacklights.check(part),
        ...this.#suppliers.usersFor(node).map((user) => this.#ofUser(user, user !== node)),
      ].flat(),
    );
  }

  #ofUser(user: DtNode, isHelper: boolean): Diagnosis[] {
    return remembered(this.#cache, user, () => [
      ...this.#suppliers.problemsOf(user),
      ...this.#sharing.checkLines(user),
      ...(isHelper ? this.#ofHelper(user) : []),
      ...this.#pinmux.check(user),
      ...carriersOf(user).flatMap((carrier) => this.#ofCarrier(carrier)),
    ]);
  }

  #ofHelper(node: DtNode): Diagnosis[] {
    const drivers = this.#drivers;
    if (!isBesideTheChain(drivers, node)) return checkHelperSpelling(node, readingOf(node, drivers));
    const match = drivers.match(node);
    return [
      ...checkLender(drivers, match),
      ...this.#sharing.checkAddress(node, match.device?.bus).map(asWarning),
    ];
  }

  /** The kernel drives a bus, and some boards do share its lines, so nothing here is more than a warning. */
  #ofCarrier(carrier: DtNode): Diagnosis[] {
    return remembered(this.#busCache, carrier, () => [
      ...this.#sharing.checkLines(carrier).map(asWarning),
      ...this.#pinmux.check(carrier),
      ...checkBusClock(carrier),
    ]);
  }
}
