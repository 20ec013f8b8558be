import { quoted, type TreeWarning } from '../errors.js';
import { nodeInternals, phandleOf, propertiesOf, type DtNode } from '../tree/node.js';
import { descend } from '../tree/paths.js';
import { isPhandleProperty } from '../tree/phandles.js';
import type { Property } from '../tree/properties.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { decodeStrings, encodeValue, readCell, writeCell } from '../tree/values.js';

/** A cell that holds the phandle of a node outside the overlay. */
export interface Link {
  readonly offset: number;
  readonly target: DtNode;
}

/** One overlay's value for one property. */
interface Layer {
  readonly owner: Change;
  readonly node: DtNode;
  readonly name: string;
  links: readonly Link[];
  /** Absent where a parameter has deleted it. */
  property: Property | undefined;
}

/** A property that overlays have written. The last layer is the one that shows. */
interface Stack {
  readonly original: Property | undefined;
  readonly layers: Layer[];
}

/** What one application of an overlay has done to a tree. */
export class Change {
  readonly added = new Set<DtNode>();
  /** The nodes, not its own, that it writes to or refers to. */
  readonly used = new Set<DtNode>();
  readonly layers: Layer[] = [];
  /** On a Raspberry Pi, the labels that it does not export. */
  readonly privateLabels = new Map<string, DtNode>();
  warnings: readonly TreeWarning[] = [];

  constructor(readonly name: string) {}

  use(node: DtNode): void {
    if (!this.added.has(node)) this.used.add(node);
  }
}

const SYMBOLS = '__symbols__';
const NOTHING = new Uint8Array(0);

function isSame(one: Property | undefined, other: Property | undefined): boolean {
  return one && other ? Buffer.compare(one.value, other.value) === 0 : one === other;
}

/** The overlays on one tree, kept so that any of them can be taken off again. */
export class Ledger {
  readonly #tree: DeviceTree;
  readonly #changes = new Set<Change>();
  readonly #stacks = new Map<DtNode, Map<string, Stack>>();
  /** For a node that a parameter has deleted from: the names of its properties before that. */
  readonly #orders = new Map<DtNode, readonly string[]>();
  /** Belongs to no overlay, so that none rests on another for its labels alone. */
  #addedSymbols: DtNode | undefined;
  /** Omitted nodes that are in the tree for as long as any overlay uses them. */
  readonly #restored = new Set<DtNode>();

  constructor(tree: DeviceTree) {
    this.#tree = tree;
  }

  begin(name: string): Change {
    const change = new Change(name);
    this.#changes.add(change);
    return change;
  }

  write(
    owner: Change,
    node: DtNode,
    name: string,
    property: Property | undefined,
    links: readonly Link[] = [],
  ): void {
    if (!property && !this.#orders.has(node)) this.#orders.set(node, node.propertyNames);
    let stacks = this.#stacks.get(node);
    if (!stacks) this.#stacks.set(node, (stacks = new Map<string, Stack>()));
    let stack = stacks.get(name);
    if (!stack) stacks.set(name, (stack = { original: propertiesOf(node).get(name), layers: [] }));
    const top = stack.layers.at(-1);
    // Every phandle keeps a layer, since it stays valid until its overlay goes.
    if (top?.owner === owner && !isPhandleProperty(name)) {
      top.links = links;
      top.property = property;
    } else {
      const layer = { owner, node, name, links, property };
      stack.layers.push(layer);
      owner.layers.push(layer);
    }
    owner.use(node);
    this.#show(node, name, stack);
  }

  /** A tree compiled without symbols has phandles only where it needed them. `owner` lends the missing one. */
  phandleFor(owner: Change, node: DtNode): number {
    const existing = phandleOf(node);
    if (existing !== undefined) return existing;
    const phandle = indexesOf(this.#tree).phandles.unused();
    this.write(owner, node, 'phandle', { value: encodeValue('phandle', [phandle]) });
    return phandle;
  }

  defineLabel(owner: Change, label: string, path: string): void {
    const { root } = this.#tree;
    const symbols = root.child(SYMBOLS) ?? (this.#addedSymbols = root.addChild(SYMBOLS));
    this.write(owner, symbols, label, { value: encodeValue(label, path) });
  }

  /** Brings back the node of a label if it was left out only because nothing referred to it. */
  restore(label: string): DtNode | undefined {
    const { labels, omitted } = indexesOf(this.#tree);
    const node = labels.get(label);
    let top = node;
    while (top?.parent && !top.parent.attached) top = top.parent;
    if (!top || !omitted.has(top) || top.parent?.child(top.name)) return undefined;
    nodeInternals.reattach(top);
    this.#restored.add(top);
    return node;
  }

  /** The nodes that overlays have given this label, newest first. */
  holdersOf(label: string): DtNode[] {
    const symbols = this.#tree.root.child(SYMBOLS);
    const layers = (symbols && this.#stacks.get(symbols)?.get(label)?.layers) ?? [];
    return layers
      .flatMap(
        ({ property }) => descend(this.#tree.root, decodeStrings(property?.value ?? NOTHING)[0] ?? '') ?? [],
      )
      .reverse();
  }

  privateHolderOf(label: string): DtNode | undefined {
    return [...this.#changes]
      .findLast(({ privateLabels }) => privateLabels.has(label))
      ?.privateLabels.get(label);
  }

  /** Another overlay that `change` cannot be taken from under, and why. */
  findDependent(change: Change): { owner: Change; reason: string; node: DtNode } | undefined {
    for (const owner of this.#changes) {
      for (const node of owner.used) {
        if (change.added.has(node)) return { owner, node, reason: `uses its node ${quoted(node.path)}` };
      }
    }
    const symbols = this.#tree.root.child(SYMBOLS);
    for (const layer of change.layers) {
      const { node, name, property } = layer;
      if (node === symbols || isPhandleProperty(name)) continue;
      const layers = this.#stackOf(layer)?.layers ?? [];
      const above = layers[layers.indexOf(layer) + 1];
      if (above && !isSame(above.property, property)) {
        const reason = `has changed its property ${quoted(name)} of ${quoted(node.path)}`;
        return { owner: above.owner, node, reason };
      }
    }
    return undefined;
  }

  undo(change: Change): void {
    this.#changes.delete(change);
    indexesOf(this.#tree).warnings.delete(change.warnings);
    for (const node of change.added) node.remove();
    for (const layer of change.layers.toReversed()) this.#drop(layer);
    if (change.layers.some(({ node, name }) => node.attached && isPhandleProperty(name))) {
      for (const other of this.#changes) for (const layer of other.layers) this.#relink(layer);
    }
    this.#omitUnused();
    const symbols = this.#addedSymbols;
    if (symbols && propertiesOf(symbols).size === 0 && symbols.children.length === 0) {
      symbols.remove();
      this.#addedSymbols = undefined;
    }
  }

  #omitUnused(): void {
    if (this.#restored.size === 0) return;
    const needed = new Set<DtNode>();
    for (const { used } of this.#changes) {
      for (const each of used)
        for (let node: DtNode | undefined = each; node; node = node.parent) needed.add(node);
    }
    for (const node of this.#restored) {
      if (needed.has(node)) continue;
      node.remove();
      this.#restored.delete(node);
    }
  }

  #stackOf({ node, name }: Layer): Stack | undefined {
    return this.#stacks.get(node)?.get(name);
  }

  #drop(layer: Layer): void {
    const { node, name, property, owner } = layer;
    const stacks = this.#stacks.get(node);
    const stack = stacks?.get(name);
    if (!stacks || !stack) return;
    stack.layers.splice(stack.layers.lastIndexOf(layer), 1);
    if (stack.layers.length === 0) stacks.delete(name);
    if (stacks.size === 0) this.#stacks.delete(node);
    if (property && isPhandleProperty(name))
      indexesOf(this.#tree).phandles.delete(readCell(property.value, 0), node);
    // A removed node keeps its properties, for whoever still holds it.
    if (!owner.added.has(node)) this.#show(node, name, stack);
    if (!property) this.#restoreOrder(node);
    if (stacks.size === 0) this.#orders.delete(node);
  }

  #restoreOrder(node: DtNode): void {
    const entries = nodeInternals.table(node).entries();
    const names = new Set([...(this.#orders.get(node) ?? []), ...entries.keys()]);
    for (const name of names) {
      const property = entries.get(name);
      entries.delete(name);
      if (property) entries.set(name, property);
    }
  }

  #show(node: DtNode, name: string, stack: Stack): void {
    const before = isPhandleProperty(name) ? phandleOf(node) : undefined;
    const { phandles } = indexesOf(this.#tree);
    const stillOwned = before !== undefined && phandles.get(before) === node;
    const top = stack.layers.at(-1);
    nodeInternals.put(node, name, top ? top.property : stack.original);
    // An overlay that labels an existing node replaces its phandle. What refers to the old one must go on working.
    if (stillOwned) phandles.add(before, node);
  }

  /** Points a layer's cells at their targets again, after the phandle they used went with another overlay. */
  #relink(layer: Layer): void {
    if (!layer.property) return;
    const { value, location, phandleOffsets } = layer.property;
    const stale = layer.links.filter(
      ({ offset, target }) => this.#tree.byPhandle(readCell(value, offset)) !== target,
    );
    const stack = this.#stackOf(layer);
    if (stale.length === 0 || !stack) return;
    const fresh = value.slice();
    for (const { offset, target } of stale) writeCell(fresh, offset, this.phandleFor(layer.owner, target));
    layer.property = { value: fresh, location, phandleOffsets };
    this.#show(layer.node, layer.name, stack);
  }
}
