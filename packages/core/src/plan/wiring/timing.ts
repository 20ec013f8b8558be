import type { DtNode } from '@firstlight/devicetree';

export const TIMING_NODES = ['panel-timing', 'display-timings'];

/** The way from any other description of a fixed panel to one that firstlight drives. */
export const MOVE_TO_GENERIC_PANEL =
  'Make its compatible "panel-dpi", or "panel-lvds" with data-mapping, width-mm and height-mm, and put the native timing in a child named panel-timing';

export function timingNodeOf(node: DtNode): DtNode | undefined {
  return node.child('panel-timing') ?? node.child('display-timings');
}

/** A figure of a timing, which is one cell or three: minimum, typical and maximum. */
export function typicalOf(timing: DtNode, property: string): number | undefined {
  const cells = timing.u32s(property) ?? [];
  return cells.length === 1 ? cells[0] : cells.length === 3 ? cells[1] : undefined;
}
