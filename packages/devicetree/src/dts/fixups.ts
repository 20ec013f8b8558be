import type { SourceLocation } from '../errors.js';
import { ByteWriter } from '../tree/byte-writer.js';
import { nodeInternals, type DtNode } from '../tree/node.js';
import type { DeviceTree } from '../tree/tree.js';
import type { Reference } from './draft.js';

/** A cell that holds a phandle. It has no `target` if the label is the board's. */
export interface PhandleUse {
  readonly node: DtNode;
  readonly name: string;
  readonly offset: number;
  readonly reference: Reference;
  readonly target: DtNode | undefined;
}

function ensureChild(parent: DtNode, name: string): DtNode {
  return parent.child(name) ?? nodeInternals.append(parent, name);
}

/** Adds the tables that tell whoever applies an overlay which of its cells are phandles. */
export function addFixups(
  tree: DeviceTree,
  uses: readonly PhandleUse[],
  grow: (bytes: number, location: SourceLocation) => void,
): void {
  const entries = new Map<DtNode, Map<string, { bytes: ByteWriter; location: SourceLocation }>>();

  function entry(table: DtNode, name: string, location: SourceLocation): ByteWriter {
    let ofTable = entries.get(table);
    if (!ofTable) entries.set(table, (ofTable = new Map()));
    let found = ofTable.get(name);
    if (!found) {
      ofTable.set(name, (found = { bytes: new ByteWriter(), location }));
      found.bytes.bytes(table.bytes(name) ?? new Uint8Array(0));
    }
    return found.bytes;
  }

  function mirrorOf(node: DtNode): DtNode {
    return node.parent
      ? ensureChild(mirrorOf(node.parent), node.name)
      : ensureChild(node, '__local_fixups__');
  }

  const kept = uses.filter(({ node }) => node.attached);
  for (const { node, name, offset, reference, target } of kept) {
    if (target) continue;
    const place = `${node.path}:${name}:${offset}\0`;
    grow(place.length, reference.location);
    entry(ensureChild(tree.root, '__fixups__'), reference.target, reference.location).bytes(
      Buffer.from(place),
    );
  }
  for (const { node, name, offset, reference, target } of kept) {
    if (target) entry(mirrorOf(node), name, reference.location).cell(offset);
  }
  for (const [table, ofTable] of entries) {
    for (const [name, { bytes, location }] of ofTable) {
      // Written past the index of phandles: an entry for a property named "phandle" is no phandle.
      nodeInternals.table(table).entries().set(name, { value: bytes.view(), location });
    }
  }
}
