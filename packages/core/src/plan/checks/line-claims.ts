import type { DtNode } from '@firstlight/devicetree';
import type { DriverSet } from '../loader/drivers.js';
import { findGpio, type GpioReference } from '../wiring/gpio.js';
import { linePropertiesOf } from '../wiring/lines.js';
import { specifiers } from '../wiring/references.js';
import { addTo } from '../topology/graph.js';
import type { Survey } from '../topology/survey.js';
import { isLineUsed, readingOf } from './reading.js';
import { orNothing } from './references.js';

/** A node's use of a GPIO line. */
export interface Claim {
  readonly node: DtNode;
  readonly property: string;
  readonly controller: DtNode;
  readonly line: number;
  readonly activeLow?: boolean;
}

const GPIO_PROPERTY = /gpios?$|^gpio-(?:sck|mosi|miso)$/;

/** The lines that the node's driver takes, as far as is known. */
function linesInUse(node: DtNode, drivers: DriverSet): GpioReference[] {
  const reading = readingOf(node, drivers);
  const underOldNames = ['sck', 'mosi', 'miso']
    .filter((name) => node.has(`gpio-${name}`) && !node.has(`${name}-gpios`))
    .flatMap((name) => orNothing(() => [findGpio(node, name) ?? []].flat()));
  return linePropertiesOf(node)
    .flatMap(({ lines }) => lines.filter((line) => isLineUsed(reading, line)))
    .concat(underOldNames);
}

function claimsOf(node: DtNode, drivers: DriverSet): Claim[] {
  const { parent } = node;
  if (node.has('gpio-hog') && parent) {
    const line = parent.u32('#gpio-cells') === 2 ? node.u32('gpios') : undefined;
    return line === undefined ? [] : [{ node, property: 'gpios', controller: parent, line }];
  }
  // A delay node only passes on the lines of its users.
  if (node.compatible.includes('gpio-delay')) return [];
  return linesInUse(node, drivers).map(({ spec: { controller, line, activeLow }, property }) => ({
    node,
    property,
    controller,
    line,
    activeLow,
  }));
}

/** The nodes that a device's GPIO properties point at, before any is followed further. */
function targetsOf(node: DtNode): Set<DtNode> | undefined {
  let targets: Set<DtNode> | undefined;
  for (const property of node.propertyNames) {
    if (!GPIO_PROPERTY.test(property)) continue;
    if (node.parent && node.has('gpio-hog')) return new Set([node.parent]);
    targets ??= new Set();
    for (const entry of orNothing(() => specifiers(node, property, '#gpio-cells')))
      if (entry) targets.add(entry.target);
  }
  return targets;
}

function passesLinesOn(target: DtNode): boolean {
  return target.has('gpio-map') || (target.has('gpios') && target.compatible.includes('gpio-delay'));
}

/** Who uses which line. Only the users of the controllers that are asked about are followed. */
export class LineClaims {
  readonly #nodes: Survey;
  readonly #drivers: DriverSet;
  readonly #byNode = new Map<DtNode, Claim[]>();
  readonly #byLine = new Map<DtNode, Map<number, Claim[]>>();
  #users: Map<DtNode, DtNode[]> | undefined;

  constructor(nodes: Survey, drivers: DriverSet) {
    this.#nodes = nodes;
    this.#drivers = drivers;
  }

  of(node: DtNode): readonly Claim[] {
    const claims = this.#byNode.get(node) ?? claimsOf(node, this.#drivers);
    this.#byNode.set(node, claims);
    return claims;
  }

  /** Those of all enabled devices on the same line, in the order of the tree. */
  on({ controller, line }: Claim): readonly Claim[] {
    let lines = this.#byLine.get(controller);
    if (!lines) {
      this.#byLine.set(controller, (lines = new Map<number, Claim[]>()));
      for (const user of (this.#users ??= this.#findUsers()).get(controller) ?? []) {
        if (!user.available) continue;
        for (const claim of this.of(user))
          if (claim.controller === controller) addTo(lines, claim.line, claim);
      }
    }
    return lines.get(line) ?? [];
  }

  #findUsers(): Map<DtNode, DtNode[]> {
    const users = new Map<DtNode, DtNode[]>();
    for (const node of this.#nodes.devices) {
      const targets = targetsOf(node);
      if (!targets) continue;
      const isIndirect = [...targets].some(passesLinesOn);
      const controllers = isIndirect ? new Set(this.of(node).map(({ controller }) => controller)) : targets;
      for (const controller of controllers) addTo(users, controller, node);
    }
    return users;
  }
}
