import { quoted, warning, type TreeWarning } from '../errors.js';
import type { DtNode } from './node.js';

export function isFragment(node: DtNode): boolean {
  return node.child('__overlay__') !== undefined;
}

/** What tools read in an overlay, and nobody expects on the board. Raspberry Pi's parameters wake a dormant fragment. */
export function isBookkeeping(node: DtNode): boolean {
  return node.name.startsWith('__') || node.name === 'metadata' || node.child('__dormant__') !== undefined;
}

/** A DTB does not say whether it is an overlay, and a board may have a fragment pasted into it. */
export function isWholeBoard(root: DtNode): boolean {
  const fragments = root.children.filter(isFragment).length;
  if (fragments === 0) return true;
  if (root.child('__fixups__')) return false;
  const own = root.children.filter((child) => !isFragment(child) && !isBookkeeping(child)).length;
  return own > fragments || (own > 0 && (root.has('model') || root.has('#address-cells')));
}

export function unappliedFragments(root: DtNode): TreeWarning[] {
  if (!isWholeBoard(root)) return [];
  return root.children.filter(isFragment).map(({ path, location }) =>
    warning(
      'unapplied-fragment',
      `${quoted(path)} is a fragment of an overlay, and nothing applies it inside a board.`,
      {
        ...location,
        node: path,
        remedy:
          'Move what its __overlay__ holds into the node that it is meant for, or make it an overlay of its own.',
      },
    ),
  );
}
