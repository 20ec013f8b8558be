import type { DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';

/** One entry of a property such as `gpios`, `pwms` or `clocks`. */
export interface Specifier {
  readonly target: DtNode;
  readonly cells: readonly number[];
}

export function badReference(node: DtNode, property: string, why: string): FirstlightError {
  return new FirstlightError('bad-reference', `${property} ${why}`, {
    node,
    property,
    remedy: `Correct ${property} in the device tree.`,
  });
}

/** The node that a single-phandle property names; undefined if the property is absent or 0, as in Linux. */
export function referencedNode(node: DtNode, property: string): DtNode | undefined {
  if (!node.has(property) || node.u32(property) === 0) return undefined;
  const target = node.reference(property);
  if (!target) throw badReference(node, property, 'points at no node');
  return target;
}

/** Says of an entry that `extra` more cells follow it than its target takes. */
export function surplusOf({ target, cells }: Specifier, extra: number): string {
  const given = cells.length + extra;
  return `gives ${given} cell${given === 1 ? '' : 's'} after the phandle, but ${target.path} takes ${cells.length}`;
}

/**
 * Splits a phandle list by each target's cell count, up to `limit` entries. A phandle of 0 is a hole, which keeps
 * its index.
 */
export function specifiers(
  node: DtNode,
  property: string,
  cellsProperty: string,
  limit = Infinity,
): (Specifier | undefined)[] {
  const cells = node.u32s(property) ?? [];
  const entries: (Specifier | undefined)[] = [];
  for (let at = 0; at < cells.length && entries.length < limit;) {
    const phandle = cells[at++] ?? 0;
    if (phandle === 0) {
      entries.push(undefined);
      continue;
    }
    const target = node.tree.byPhandle(phandle);
    const count = target?.u32(cellsProperty);
    const [previous, left] = [entries.at(-1), cells.length - at + 1];
    // Too little for another entry like the last is a part of that one, and only by chance some node's phandle.
    if (previous && left <= previous.cells.length && (count === undefined || (left === 1 && count > 0)))
      throw badReference(node, property, surplusOf(previous, left));
    if (!target) throw badReference(node, property, `entry ${entries.length} points at no node`);
    if (count === undefined)
      throw badReference(node, property, `points at ${target.path}, which has no ${cellsProperty}`);
    if (at + count > cells.length) {
      throw badReference(
        node,
        property,
        `entry ${entries.length} is short: ${target.path} takes ${count} cells`,
      );
    }
    entries.push({ target, cells: cells.slice(at, at + count) });
    at += count;
  }
  return entries;
}
