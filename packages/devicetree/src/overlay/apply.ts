import { DeviceTreeError, quoted } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { nodeInternals, propertiesOf, type DtNode } from '../tree/node.js';
import { descend, follow } from '../tree/paths.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { CELL_BYTES, readCell } from '../tree/values.js';
import { Ledger, type Change } from './ledger.js';
import { malformed, overlayError, type Overlay } from './overlay.js';
import { Resolution } from './resolve.js';

/** An overlay that is on a tree. */
export interface AppliedOverlay {
  readonly name: string;
  /** Takes it off again. Refused while another overlay rests on it; does nothing a second time. */
  remove(): void;
}

/** How an overlay is applied. */
interface ApplyOptions {
  /** The node from which every `target-path` counts; the empty path is this node itself. */
  readonly target?: DtNode | undefined;
}

const ledgers = new WeakMap<DeviceTree, Ledger>();

function isWithin(node: DtNode | undefined, ancestor: DtNode): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}

class Application {
  readonly #resolution: Resolution;
  /** The node of the tree that each node of the overlay went into. */
  readonly #merged = new Map<DtNode | undefined, DtNode>();

  constructor(
    private readonly tree: DeviceTree,
    private readonly overlay: Overlay,
    private readonly base: DtNode | undefined,
    private readonly ledger: Ledger,
    private readonly change: Change,
  ) {
    this.#resolution = new Resolution(overlay, {
      byLabel: (target) => follow(target, tree.root, (label) => this.#byLabel(label)),
      phandleFor: (node) => ledger.phandleFor(change, node),
      highestPhandle: () => indexesOf(tree).phandles.highest,
    });
  }

  run(): void {
    const source = this.overlay.tree;
    for (const fragment of source.root.children) {
      const content = fragment.child('__overlay__');
      if (!content) continue;
      const target = this.#targetOf(fragment);
      this.#merge(content, target, nodeInternals.depth(target));
    }
    const symbols = source.root.child('__symbols__');
    let pathBytes = 0;
    for (const label of symbols?.propertyNames ?? []) {
      const node = this.#merged.get(source.find(symbols?.string(label) ?? ''));
      if (!node) continue;
      if ((pathBytes += node.path.length) > LIMITS.valueBytes) throw pastLimit('valueBytes', node.location);
      this.ledger.defineLabel(this.change, label, node);
    }
  }

  /** Like add-ons on two connectors define the same labels; each means those on its own connector. */
  #byLabel(label: string): DtNode | undefined {
    const { base } = this;
    const near = base && this.ledger.holdersOf(label).find((node) => isWithin(node, base));
    return near ?? this.tree.byLabel(label);
  }

  #targetOf(fragment: DtNode): DtNode {
    const { tree, overlay, base } = this;
    const byPhandle = propertiesOf(fragment).get('target');
    if (byPhandle) {
      const { value, location } = this.#resolution.resolved(byPhandle);
      if (value.length !== CELL_BYTES)
        throw malformed(overlay, `the target of ${quoted(fragment.name)} is no phandle`, location);
      const phandle = readCell(value, 0);
      const target = this.#resolution.linksOf(byPhandle)[0]?.target ?? tree.byPhandle(phandle);
      if (target) return target;
      throw overlayError('overlay-target-missing', overlay, `is for phandle ${phandle}, which no node has`, {
        location,
      });
    }

    const location = fragment.locationOf('target-path') ?? fragment.location;
    if (!fragment.has('target-path'))
      throw malformed(overlay, `${quoted(fragment.name)} has no target`, location);
    const path = fragment.string('target-path') ?? '';
    if (path === '' && !base) {
      throw overlayError(
        'overlay-needs-target',
        overlay,
        'has an empty target-path, so it is meant for a connector',
        {
          location,
          remedy: 'Name the connector node as its target.',
        },
      );
    }
    const target = base ? descend(base, path) : descend(tree.root, this.#withoutAlias(path));
    if (target) return target;
    const lacking = base ? quoted(base.path) : 'the board';
    throw overlayError(
      'overlay-target-missing',
      overlay,
      `is for ${quoted(path)}, a node that ${lacking} lacks`,
      {
        location,
        remedy: 'Check that the overlay is meant for this board, and that those it builds on come before it.',
      },
    );
  }

  #withoutAlias(path: string): string {
    const [alias = ''] = path.split('/', 1);
    const meaning = alias === '' ? undefined : this.tree.root.child('aliases')?.string(alias);
    return meaning === undefined ? path : meaning + path.slice(alias.length);
  }

  #merge(source: DtNode, node: DtNode, depth: number): void {
    const { change } = this;
    if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', source.location);
    this.#merged.set(source, node);
    change.use(node);
    for (const [name, property] of propertiesOf(source)) {
      const links = this.#resolution.linksOf(property);
      for (const { target } of links) change.use(target);
      this.ledger.write(change, node, name, this.#resolution.resolved(property), links);
    }
    for (const child of source.children) {
      let into = node.child(child.name);
      if (!into) change.added.add((into = nodeInternals.append(node, child.name, child.location)));
      this.#merge(child, into, depth + 1);
    }
  }
}

/** Outside `applyOverlay`, so that a kept handle holds on to nothing once its overlay is off. */
function handleFor(name: string, ledger: Ledger, change: Change | undefined): AppliedOverlay {
  return {
    name,
    remove() {
      if (!change) return;
      const dependent = ledger.findDependent(change);
      if (dependent) {
        const other = quoted(dependent.name);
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
  { target }: ApplyOptions = {},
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
    new Application(tree, overlay, target, ledger, change).run();
  } catch (error) {
    ledger.undo(change);
    throw error;
  }
  return handleFor(overlay.name, ledger, change);
}
