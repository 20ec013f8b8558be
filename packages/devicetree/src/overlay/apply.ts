import { DeviceTreeError, quoted, type TreeWarning } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { bareName, nodeInternals, phandleOf, propertiesOf, type DtNode } from '../tree/node.js';
import { descend, follow } from '../tree/paths.js';
import { indexesOf, type Deletion, type DeviceTree } from '../tree/tree.js';
import { CELL_BYTES, readCell } from '../tree/values.js';
import { Ledger, type Change } from './ledger.js';
import { malformed, overlayError, type Overlay } from './overlay.js';
import { Resolution } from './resolve.js';
import { brokenReferences, idleDeletion, ignoredParts, type Relabelling } from './warnings.js';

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
}

const SYMBOL = /^\/([^/]+)\/__overlay__(\/[^]*)?$/;

const ledgers = new WeakMap<DeviceTree, Ledger>();
const handles = new WeakMap<Change, AppliedOverlay>();

function isWithin(node: DtNode | undefined, ancestor: DtNode): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}

class Application {
  readonly #resolution: Resolution;
  readonly #childrenByBareName = new Map<DtNode, Map<string, DtNode>>();
  readonly #deletionsByPath = new Map<string, Deletion[]>();
  readonly #idleDeletions: TreeWarning[] = [];
  readonly #relabellings = new Map<DtNode, Relabelling>();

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
    for (const deletion of indexesOf(overlay.tree).deletions) {
      const others = this.#deletionsByPath.get(deletion.path);
      if (others) others.push(deletion);
      else this.#deletionsByPath.set(deletion.path, [deletion]);
    }
  }

  run(): TreeWarning[] {
    const { tree, overlay } = this;
    const targets = new Map<string, DtNode>();
    for (const fragment of overlay.tree.root.children) {
      const content = fragment.child('__overlay__');
      if (!content) continue;
      const target = this.#targetOf(fragment);
      targets.set(fragment.name, target);
      this.#merge(content, target, nodeInternals.depth(target));
    }
    this.#defineLabels(targets);
    return [
      ...[...indexesOf(overlay.tree).warnings].flat(),
      ...ignoredParts(overlay),
      ...this.#idleDeletions,
      ...brokenReferences(tree, overlay, [...this.#relabellings.values()]),
    ];
  }

  #defineLabels(targets: ReadonlyMap<string, DtNode>): void {
    const symbols = this.overlay.tree.root.child('__symbols__');
    let pathBytes = 0;
    for (const label of symbols?.propertyNames ?? []) {
      const [, fragment = '', below = ''] = SYMBOL.exec(symbols?.string(label) ?? '') ?? [];
      const target = targets.get(fragment);
      if (!target) continue;
      const path = target.parent || below === '' ? target.path + below : below;
      if ((pathBytes += path.length) > LIMITS.valueBytes) throw pastLimit('valueBytes');
      this.ledger.defineLabel(this.change, label, path);
    }
  }

  /** Like add-ons on two connectors define the same labels; each means those on its own connector. */
  #byLabel(label: string): DtNode | undefined {
    const { base } = this;
    const near = base && this.ledger.holdersOf(label).find((node) => isWithin(node, base));
    return near ?? this.tree.byLabel(label) ?? this.ledger.restore(label);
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
      const relabelling = target && this.#relabellings.get(target);
      if (relabelling && phandle !== phandleOf(target)) relabelling.isTargetedLater = true;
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

  /**
   * fdtoverlay and U-Boot merge "spi" into an existing "spi@1000". They cannot apply an overlay to a connector,
   * so there, as in Linux, only the whole name counts.
   */
  #childWithAddress(parent: DtNode, name: string): DtNode | undefined {
    if (this.base || name.includes('@') || this.change.added.has(parent)) return undefined;
    let children = this.#childrenByBareName.get(parent);
    if (!children) {
      const existing = parent.children.filter((child) => !this.change.added.has(child));
      children = new Map(existing.reverse().map((child) => [bareName(child.name), child]));
      this.#childrenByBareName.set(parent, children);
    }
    return children.get(name);
  }

  #noteSurprises(source: DtNode, node: DtNode): void {
    for (const deletion of this.#deletionsByPath.get(source.path) ?? []) {
      const { kind, name } = deletion;
      const stays = kind === 'node' ? node.child(name) : node.has(name) && !source.has(name);
      if (stays) this.#idleDeletions.push(idleDeletion(this.overlay, node, deletion));
    }
    const oldPhandle = phandleOf(source) === undefined ? undefined : phandleOf(node);
    if (oldPhandle !== undefined && !this.#relabellings.has(node))
      this.#relabellings.set(node, { node, oldPhandle, location: source.location, isTargetedLater: false });
  }

  #merge(source: DtNode, node: DtNode, depth: number): void {
    const { change } = this;
    if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', source.location);

    change.use(node);
    this.#noteSurprises(source, node);
    for (const [name, property] of propertiesOf(source)) {
      const links = this.#resolution.linksOf(property);
      for (const { target } of links) change.use(target);
      this.ledger.write(change, node, name, this.#resolution.resolved(property), links);
    }
    for (const child of source.children) {
      let into = node.child(child.name) ?? this.#childWithAddress(node, child.name);
      if (!into) change.added.add((into = nodeInternals.append(node, child.name, child.location)));
      this.#merge(child, into, depth + 1);
    }
  }
}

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
    change.warnings = new Application(tree, overlay, target, ledger, change).run();
  } catch (error) {
    ledger.undo(change);
    throw error;
  }
  indexesOf(tree).warnings.add(change.warnings);
  const handle = handleFor(overlay.name, ledger, change);
  handles.set(change, handle);
  return handle;
}
