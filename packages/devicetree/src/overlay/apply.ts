import { DeviceTreeError, quoted, type TreeWarning } from '../errors.js';
import type { DtNode } from '../tree/node.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { Application } from './application.js';
import { Ledger, type Change } from './ledger.js';
import { overlayError, type Overlay } from './overlay.js';

/** An overlay that is on a tree. */
export interface AppliedOverlay {
  readonly name: string;
  /** Where it does not do what it says. The tree lists these too, for as long as the overlay is on it. */
  readonly warnings: readonly TreeWarning[];
  /** An overlay that rests on this one and has to come off first, if there is any. */
  readonly blocker: AppliedOverlay | undefined;
  /** Takes it off again. Refused while another overlay rests on it; does nothing a second time. */
  remove(): void;
}

/** How an overlay is applied. */
interface ApplyOptions {
  /** The node from which every `target-path` counts; the empty path is this node itself. */
  readonly target?: DtNode | undefined;
  /** On a Raspberry Pi, lets it use earlier overlays' private labels, with a warning that the Pi's loader will not. */
  readonly seesPrivateLabels?: boolean | undefined;
  /** Is told of a parameter that fails, and the rest go on, as in a Raspberry Pi's firmware. */
  readonly onBadParameter?: ((error: DeviceTreeError, parameter: string) => void) | undefined;
}

const ledgers = new WeakMap<DeviceTree, Ledger>();
const handles = new WeakMap<Change, AppliedOverlay>();

/** Outside `applyOverlay`, so that a kept handle holds on to nothing once its overlay is off. */
function handleFor(name: string, ledger: Ledger, change: Change | undefined): AppliedOverlay {
  return {
    name,
    warnings: change?.warnings ?? [],
    get blocker() {
      const dependent = change && ledger.findDependent(change);
      return dependent && handles.get(dependent.owner);
    },
    remove() {
      if (!change) return;
      const dependent = ledger.findDependent(change);
      if (dependent) {
        const other = quoted(dependent.owner.name);
        throw new DeviceTreeError(
          'overlay-in-use',
          `The overlay ${quoted(name)} cannot be removed: ${other} ${dependent.reason}.`,
          { node: dependent.node.path, remedy: `Remove ${other} first.` },
        );
      }
      ledger.undo(change);
      change = undefined;
    },
  };
}

/** Applies an overlay to `tree` in place. If any part of it fails, the tree is left as it was. */
export function applyOverlay(
  tree: DeviceTree,
  overlay: Overlay,
  { target, onBadParameter, seesPrivateLabels = false }: ApplyOptions = {},
): AppliedOverlay {
  if (target && (target.tree !== tree || !target.attached)) {
    throw overlayError(
      'overlay-target-missing',
      overlay,
      `is for ${quoted(target.path)}, which is not in the tree`,
    );
  }
  let ledger = ledgers.get(tree);
  if (!ledger) ledgers.set(tree, (ledger = new Ledger(tree)));
  const change = ledger.begin(overlay.name);
  try {
    change.warnings = new Application(tree, overlay, target, ledger, change, seesPrivateLabels).run(
      onBadParameter,
    );
  } catch (error) {
    ledger.undo(change);
    throw error;
  }
  indexesOf(tree).warnings.add(change.warnings);
  const handle = handleFor(overlay.name, ledger, change);
  handles.set(change, handle);
  return handle;
}
