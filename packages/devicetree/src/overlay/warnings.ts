import { quoted, warning, type SourceLocation, type TreeWarning } from '../errors.js';
import { isBookkeeping, isFragment } from '../tree/fragments.js';
import type { DtNode } from '../tree/node.js';
import type { Deletion, DeviceTree } from '../tree/tree.js';
import type { Overlay } from './overlay.js';
import { usersOf } from './phandle-users.js';
import { isPiFragmentName, type Part } from './stage.js';

/** A node of the board to which an overlay has given a new phandle. */
export interface Relabelling {
  readonly node: DtNode;
  readonly oldPhandle: number;
  readonly location: SourceLocation | undefined;
  /** A later fragment looks the node up by its old phandle. */
  isTargetedLater: boolean;
}

const FRAGMENT_PROPERTIES = /^(?:target|target-path|phandle|linux,phandle|reg|#address-cells|#size-cells)$/;

/** The parts of an overlay that are in no `__overlay__` node, and so never reach the board. */
export function ignoredParts({ name, tree }: Overlay, isOnPi: boolean): TreeWarning[] {
  const ignored = (node: DtNode, fault: string, remedy: string, location = node.location): TreeWarning =>
    warning('outside-fragment', `In the overlay ${quoted(name)}, ${fault}, so it is never applied.`, {
      ...location,
      node: node.path,
      remedy,
    });
  return tree.root.children.flatMap((node) => {
    if (isFragment(node) && isOnPi && !isPiFragmentName(node.name)) {
      const fault = `${quoted(node.name)} has a name that Raspberry Pi's loader skips`;
      return ignored(node, fault, 'Call it "fragment@N".');
    }
    if (isFragment(node)) {
      const beside = `stands beside the __overlay__ of ${quoted(node.name)}`;
      const remedy = 'Move it into __overlay__.';
      return [
        ...node.propertyNames
          .filter((property) => !FRAGMENT_PROPERTIES.test(property))
          .map((property) =>
            ignored(node, `the property ${quoted(property)} ${beside}`, remedy, node.locationOf(property)),
          ),
        ...node.children
          .filter((child) => !child.name.startsWith('__'))
          .map((child) => ignored(child, `the node ${quoted(child.name)} ${beside}`, remedy)),
      ];
    }
    if (isBookkeeping(node)) return [];
    if (/^fragment\b/.test(node.name) || node.has('target-path')) {
      const remedy = 'Put its content into "__overlay__ { … };", with two underscores on each side.';
      return ignored(node, `${quoted(node.name)} has no __overlay__ node`, remedy);
    }
    const remedy = 'To add it to the root of the board, put it in "&{/} { … };" instead of "/ { … };".';
    return ignored(node, `the node ${quoted(node.name)} is outside every fragment`, remedy);
  });
}

export function idleDeletion(
  overlay: Overlay,
  node: DtNode,
  { kind, name, location }: Deletion,
): TreeWarning {
  return warning(
    'ineffective-delete',
    `The /delete-${kind}/ of ${quoted(name)} in ${quoted(overlay.name)} has no effect: an overlay cannot delete, so ${quoted(node.path)} keeps it.`,
    {
      ...location,
      node: node.path,
      remedy:
        kind === 'node'
          ? 'Give the node status = "disabled", or delete it in the source of the board.'
          : 'Give the property another value, or delete it in the source of the board.',
    },
  );
}

export function privateLabel({ name }: Overlay, label: string): TreeWarning {
  return warning(
    'private-label',
    `The overlay ${quoted(name)} uses ${quoted(label)}, a private label of another overlay, so Raspberry Pi's loader refuses it.`,
    { remedy: 'Make it again, or refer to the node by its path.' },
  );
}

export function droppedLabel(overlay: Overlay, user: DtNode, property: string, content: Part): TreeWarning {
  return warning(
    'dropped-label',
    `In the overlay ${quoted(overlay.name)}, ${quoted(property)} of ${quoted(user.path)} refers to a label on ${quoted(content.origin.path)}. Raspberry Pi's loader drops such a label, so the reference leads nowhere.`,
    {
      ...user.locationOf(property),
      node: user.path,
      remedy: "Refer to the node by the board's own label.",
    },
  );
}

/** Inside this tree a replaced phandle goes on working, but nothing that is written out can say so. */
export function brokenReferences(
  tree: DeviceTree,
  overlay: Overlay,
  relabellings: readonly Relabelling[],
  isOnPi: boolean,
): TreeWarning[] {
  const loaders = isOnPi ? "Raspberry Pi's loader" : 'older boot loaders';
  const users = usersOf(
    tree,
    relabellings.map(({ oldPhandle }) => oldPhandle),
  );
  return relabellings.flatMap(({ node, oldPhandle, location, isTargetedLater }) => {
    const [first, ...more] = users.get(oldPhandle) ?? [];
    if (!first && !isTargetedLater) return [];
    const others = more.length > 0 ? ` (and ${more.length} more)` : '';
    const effect = first
      ? `The reference to it in ${quoted(first.property)} of ${quoted(first.node.path)}${others} breaks in a written tree, and under ${loaders}`
      : isOnPi
        ? `${loaders} then misses the target of a later fragment, and refuses the overlay`
        : 'Older boot loaders then miss the target of a later fragment, and refuse the overlay';
    return warning(
      'replaced-phandle',
      `The overlay ${quoted(overlay.name)} puts a label on ${quoted(node.path)}, which replaces that node's phandle. ${effect}.`,
      {
        ...location,
        node: node.path,
        remedy: "Take the label off, and refer to the node by the board's own label.",
      },
    );
  });
}
