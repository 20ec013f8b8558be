import type { DtNode } from '@firstlight/devicetree';
import { baseName, busKindOf, lookOf } from './hints.js';

const CELL_BYTES = 4;
const PLAIN_BUSES = ['simple-bus', 'simple-pm-bus', 'arm,amba-bus'];

/** A `reg` with a size is a range of registers; an address on a control bus has none. */
function isMemoryMapped(node: DtNode): boolean {
  const length = node.bytes('reg')?.length ?? 0;
  return length >= 2 * CELL_BYTES && node.parent?.u32('#size-cells') !== 0 && !isOnControlBus(node);
}

export function isOnControlBus({ parent }: DtNode): boolean {
  if (!parent || parent.has('ranges')) return false;
  return busKindOf(parent) !== undefined || baseName(parent) === 'aux-bus';
}

/** Lines and supplies of its own mark a chip on the board. */
export function hasOwnPins(node: DtNode): boolean {
  return node.propertyNames.some((name) => /(?:gpios?|-supply)$/.test(name));
}

/** "fsl,imx" for "fsl,imx6q-ldb". */
function familiesOf(node: DtNode): string[] {
  return node.compatible.flatMap((compatible) => /^[^,]+,[a-z]+/.exec(compatible) ?? []);
}

/** Whether the nearest ancestor that is a device, and no mere bus, is a block of the SoC. */
function isInsideBlock(node: DtNode, families: ReadonlySet<string>): boolean {
  for (let inner = node; inner.parent?.parent; inner = inner.parent) {
    const outer = inner.parent;
    if (isOnControlBus(inner) || outer.compatible.some((name) => PLAIN_BUSES.includes(name))) return false;
    if (isMemoryMapped(outer)) return true;
    // A channel of a glue node has no compatible of its own.
    if (!node.has('compatible') && familiesOf(outer).some((family) => families.has(family))) return true;
  }
  return false;
}

/**
 * Whether a node that no manifest claims is a block of the SoC, or glue between such blocks and their pins.
 * Glue has no registers of its own: it lies inside a block, or is named for the same family of SoCs as the
 * board or a block that it is linked to. A shared vendor is not enough, as SoC makers also sell bridges.
 */
export function isKeptByKernel(node: DtNode, neighbours: readonly DtNode[]): boolean {
  if (isMemoryMapped(node)) return true;
  if (isOnControlBus(node)) return false;
  const families = new Set([node.tree.root, ...neighbours.filter(isMemoryMapped)].flatMap(familiesOf));
  const look = lookOf(node);
  const isSink = look === 'panel' || look === 'connector';
  // Glue is often named "display" too, but lies between two links where a panel ends one.
  if (familiesOf(node).some((family) => families.has(family)) && !hasOwnPins(node)) {
    return !isSink || new Set(neighbours).size > 1 || /display/.test(node.compatible.join());
  }
  // A compatible and an address make a chip, even on a bus that is not named like one.
  const isChip = node.has('compatible') ? isSink || node.has('reg') : baseName(node) === 'panel';
  return !isChip && isInsideBlock(node, families);
}
