import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { DriverSet } from '../loader/drivers.js';
import { hex } from '../../text/hex.js';
import { HANDED_OVER } from '../handover/record.js';
import { type ControlBus, i2cAddressesOf, isBusExtension, resolveBus } from '../wiring/bus.js';
import { isFixedRegulator } from '../wiring/supply.js';
import { addTo } from '../topology/graph.js';
import { busKindOf } from '../topology/hints.js';
import type { Survey } from '../topology/survey.js';
import { type Claim, LineClaims } from './line-claims.js';
import { orNothing } from './references.js';

/** Enough to find the rival that matters, without comparing every pair in a crowd. */
const MAX_RIVALS = 16;

/** An overlay that gives an SPI display a backlight node leaves the older description of that line in place. */
function isOwnLight(display: Claim, light: Claim): boolean {
  return display.property === 'led-gpios' && display.node.reference('backlight') === light.node;
}

/** Regulators may share a switch: it is on while any of them is. */
function isOneSwitch(a: Claim, b: Claim): boolean {
  const areRegulators = isFixedRegulator(a.node) && isFixedRegulator(b.node);
  return (areRegulators || isOwnLight(a, b) || isOwnLight(b, a)) && a.activeLow === b.activeLow;
}

/** Finds devices that share an address, a chip select or a GPIO line with those that firstlight drives. */
export class Sharing {
  readonly #nodes: Survey;
  readonly #drivers: DriverSet;
  readonly #canMeet: (a: DtNode, b: DtNode) => boolean | undefined;
  readonly #addresses = new Map<DtNode, Map<number, DtNode[]>>();
  #extensions: Map<DtNode, DtNode[]> | undefined;
  readonly #lines: LineClaims;

  /** `canMeet` says whether two nodes may be on at once; undefined if one of them is on no output. */
  constructor(nodes: Survey, drivers: DriverSet, canMeet: (a: DtNode, b: DtNode) => boolean | undefined) {
    this.#nodes = nodes;
    this.#drivers = drivers;
    this.#canMeet = canMeet;
    this.#lines = new LineClaims(nodes, drivers);
  }

  checkAddress(node: DtNode, stated: string | undefined): Diagnosis[] {
    const { parent } = node;
    const reg = node.u32('reg');
    if (!parent?.parent || reg === undefined) return [];
    const kind = stated ?? busKindOf(parent);
    if (kind !== 'i2c' && kind !== 'spi') return [];
    return orNothing(() => {
      const bus = resolveBus(parent, kind);
      const addresses = new Set([reg, ...this.#chipAddresses(node, kind)]);
      return [...addresses].flatMap((address) => this.#conflictAt(address, node, bus, kind) ?? []);
    });
  }

  checkLines(node: DtNode): Diagnosis[] {
    const own = this.#lines.of(node);
    return own.flatMap((claim, index) => {
      const { controller, line, property } = claim;
      const earlier = own
        .slice(0, Math.min(index, MAX_RIVALS))
        .find((other) => other.controller === controller && other.line === line);
      const rivals = this.#lines
        .on(claim)
        .slice(0, MAX_RIVALS)
        .filter(
          (other) => other.node !== node && !isOneSwitch(claim, other) && !this.#takeTurns(claim, other),
        );
      const certain = earlier
        ? { node, property: earlier.property }
        : rivals.find((other) => this.#isFatal(node, other.node));
      const rival = certain ?? rivals[0];
      if (!rival) return [];
      return diagnose(
        'gpio-conflict',
        `${property} shares line ${line} of ${controller.path} with ${rival.property} of ${rival.node.path}.`,
        {
          node,
          property,
          // Real boards tie a panel's line to its backlight or touch screen, or let the kernel watch it too.
          severity: certain ? undefined : 'warning',
          remedy:
            'Check both against the schematic. If one line does serve both, name it in only one of them.',
        },
      );
    });
  }

  /** Whether every line that a disabled node names, if any, belongs to an enabled device. */
  isRedundant(node: DtNode): boolean {
    return this.#lines.of(node).every((claim) => this.#lines.on(claim).length > 0);
  }

  #takeTurns(a: Claim, b: Claim): boolean {
    const isOneDcLine =
      [a, b].every(({ property }) => property === 'dc-gpios') && a.activeLow === b.activeLow;
    if (!isOneDcLine || a.node.parent !== b.node.parent) return false;
    const { device } = this.#drivers.match(a.node);
    return device?.sharesDcLine === true && device === this.#drivers.match(b.node).device;
  }

  #chipAddresses(node: DtNode, kind: ControlBus): number[] {
    return kind === 'i2c' ? i2cAddressesOf(this.#drivers.match(node)) : [];
  }

  #conflictAt(address: number, node: DtNode, bus: DtNode, kind: ControlBus): Diagnosis | undefined {
    const rivals = (this.#devicesOn(bus, kind).get(address) ?? [])
      .slice(0, MAX_RIVALS)
      .filter((other) => other !== node);
    const certain = rivals.find((other) => this.#canMeet(node, other) !== false);
    const rival = certain ?? rivals[0];
    if (!rival) return undefined;
    const place = kind === 'i2c' ? `address ${hex(address)}` : `chip select ${address}`;
    const why = address === node.u32('reg') ? '' : ' The chip answers there as well as at its "reg".';
    return diagnose('address-conflict', `It shares ${place} of ${bus.path} with ${rival.path}.${why}`, {
      node,
      property: 'reg',
      // Of two alternatives, a board may have only one fitted.
      severity: certain ? undefined : 'warning',
      remedy: 'Correct the "reg" of one of them, or disable the one that is not fitted.',
    });
  }

  #isFatal(node: DtNode, rival: DtNode): boolean {
    const isPanelAndLight = node.reference('backlight') === rival || rival.reference('backlight') === node;
    return !isPanelAndLight && this.#canMeet(node, rival) === true;
  }

  #devicesOn(bus: DtNode, kind: ControlBus): Map<number, DtNode[]> {
    const known = this.#addresses.get(bus);
    if (known) return known;
    const devices = new Map<number, DtNode[]>();
    for (const segment of [bus, ...(this.#extensionsByBus().get(bus) ?? [])]) {
      for (const child of segment.children) {
        // The `reg` of an i2c-bus-extension@N node, which has no compatible, is not an address. A
        // placeholder only makes the kernel offer the chip select of an add-on's chip to user space.
        if (!child.has('compatible') || !child.available || child.compatible.includes(HANDED_OVER)) continue;
        const cells = child.u32s('reg') ?? [];
        const stated = kind === 'i2c' && bus.u32('#address-cells') === 1 ? cells : cells.slice(0, 1);
        for (const address of new Set([...stated, ...this.#chipAddresses(child, kind)]))
          addTo(devices, address, child);
      }
    }
    this.#addresses.set(bus, devices);
    return devices;
  }

  #extensionsByBus(): Map<DtNode, DtNode[]> {
    if (this.#extensions) return this.#extensions;
    this.#extensions = new Map();
    for (const node of this.#nodes.chips) {
      for (const kind of ['i2c', 'spi'] as const) {
        if (node.children.length === 0 || !isBusExtension(node, kind)) continue;
        for (const bus of orNothing(() => [resolveBus(node, kind)])) addTo(this.#extensions, bus, node);
      }
    }
    return this.#extensions;
  }
}
