import type { ByteWriter } from '../tree/byte-writer.js';
import { ensureChild, nodeInternals, type DtNode } from '../tree/node.js';
import type { DeviceTree } from '../tree/tree.js';
import { PooledProperty, writeString, type Reference } from './pooled.js';

/** A cell that holds a phandle. It has no `target` if the label is the board's. */
export interface PhandleUse {
  readonly node: DtNode;
  readonly name: string;
  readonly offset: number;
  readonly reference: Reference;
  readonly target: DtNode | undefined;
}

/** Appends to each entry of a table what `write` gives for the uses that share it. */
function fill(
  table: DtNode,
  uses: readonly PhandleUse[],
  pool: ByteWriter,
  entryOf: (use: PhandleUse) => string,
  write: (use: PhandleUse) => void,
): void {
  // Past the index of phandles: an entry for a property named "phandle" is no phandle.
  const entries = nodeInternals.table(table).entries();
  for (const [name, group] of groupBy(uses, entryOf)) {
    const start = pool.length;
    const written = entries.get(name);
    if (written) pool.bytes(written.value);
    group.forEach(write);
    entries.set(name, new PooledProperty(pool, start, group[0]?.reference.location));
  }
}

function groupBy<Key>(uses: readonly PhandleUse[], keyOf: (use: PhandleUse) => Key): Map<Key, PhandleUse[]> {
  const groups = new Map<Key, PhandleUse[]>();
  for (const use of uses) {
    const group = groups.get(keyOf(use));
    if (group) group.push(use);
    else groups.set(keyOf(use), [use]);
  }
  return groups;
}

function mirrorOf(node: DtNode): DtNode {
  return node.parent ? ensureChild(mirrorOf(node.parent), node.name) : ensureChild(node, '__local_fixups__');
}

/** Adds the tables that tell whoever applies an overlay which of its cells are phandles. */
export function addFixups(tree: DeviceTree, uses: readonly PhandleUse[], pool: ByteWriter): void {
  const external = uses.filter(({ node, target }) => node.attached && !target);
  const local = uses.filter(({ node, target }) => node.attached && target);
  if (external.length > 0) {
    fill(
      ensureChild(tree.root, '__fixups__'),
      external,
      pool,
      ({ reference }) => reference.target,
      ({ node, name, offset, reference }) =>
        writeString(pool, `${node.path}:${name}:${offset}`, reference.location),
    );
  }
  for (const [node, ofNode] of groupBy(local, (use) => use.node)) {
    fill(
      mirrorOf(node),
      ofNode,
      pool,
      ({ name }) => name,
      ({ offset }) => pool.cell(offset),
    );
  }
}
