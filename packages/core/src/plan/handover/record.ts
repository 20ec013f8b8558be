import type { DeviceTree, DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';

// Users keep handed-over trees for years, so every version of this format stays readable. docs/handover.md
// describes it.
/** The child of the root that records how to undo a hand-over. */
export const HANDOVER_NODE = 'firstlight-handover';
/** The newest version of that record. */
export const HANDOVER_VERSION = 1;
/** The compatible of a chip, or of a placeholder for one, that the kernel is to leave to user space. */
export const HANDED_OVER = 'firstlight,handed-over';

function damaged(node: DtNode, why: string): FirstlightError {
  return new FirstlightError('bad-handover', `The record of the hand-over is damaged: ${why}`, {
    node,
    remedy: "Remove the hand-over, and make it afresh from the board's own tree with firstlight handover.",
  });
}

/** Checks one entry, and returns what undoes its change. */
function undoOf(entry: DtNode): () => void {
  const nodeAt = (property: string): DtNode => {
    const path = entry.string(property) ?? '';
    const node = path.startsWith('/') ? entry.tree.find(path) : undefined;
    if (!node) throw damaged(entry, `${property} names ${JSON.stringify(path)}, which is not in the tree`);
    return node;
  };
  const node = nodeAt('path');
  const property = entry.string('property');
  if (entry.has('added') && node.parent) return () => node.remove();
  if (property === undefined || !/^[\w,.+#?-]+$/.test(property) || /^(?:linux,)?phandle$/.test(property))
    throw damaged(entry, 'it names neither an added node nor a property that can be restored');
  const target = entry.has('link') ? nodeAt('link') : undefined;
  const value = entry.bytes('value');
  if (target) return () => node.setProperty(property, [target.ensurePhandle()]);
  return () => (value ? node.setProperty(property, value) : node.deleteProperty(property));
}

/**
 * Turns a handed-over tree back into the board's own, in memory. Does nothing to any other tree. Throws
 * "handover-too-new" or "bad-handover", and then leaves the tree as it was.
 */
export function restoreHandover(tree: DeviceTree): void {
  const record = tree.root.child(HANDOVER_NODE);
  if (!record) return;
  const version = record.u32('version');
  if (!version) throw damaged(record, 'it has no version');
  if (version > HANDOVER_VERSION) {
    throw new FirstlightError('handover-too-new', 'This hand-over was made by a newer firstlight', {
      node: record,
      expected: `version ${HANDOVER_VERSION}`,
      seen: `version ${version}`,
      remedy: "Upgrade firstlight, or make the hand-over afresh from the board's own tree.",
    });
  }
  for (const undo of record.children.map(undoOf)) undo();
  record.remove();

  // Applying an overlay adds its labels to the tree's, and they now name nothing.
  const symbols = tree.root.child('__symbols__');
  if (!symbols) return;
  const labels = symbols.propertyNames;
  for (const label of labels) if (label.startsWith('firstlight_')) symbols.deleteProperty(label);
  if (labels.length > 0 && symbols.propertyNames.length === 0) symbols.remove();
}
