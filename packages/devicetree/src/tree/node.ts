import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { decodeUtf8 } from '../text.js';
import { ChildList } from './children.js';
import { isPhandleProperty, isValidPhandle, type PhandleIndex } from './phandles.js';
import { PropertyTable, type Property } from './properties.js';
import type { DeviceTree } from './tree.js';
import {
  CELL_BYTES,
  decodeCells,
  decodeStrings,
  encodeValue,
  readCell,
  type PropertyValue,
} from './values.js';

/** What the readers, writers and overlays of this package may do beyond the public methods. */
interface NodeInternals {
  createRoot(tree: DeviceTree, phandles: PhandleIndex<DtNode>): DtNode;
  /** Adds a child without checking its name. */
  append(parent: DtNode, name: string, location?: SourceLocation): DtNode;
  locate(node: DtNode, location: SourceLocation | undefined): void;
  /** Changing the table directly bypasses the index of phandles. */
  table(node: DtNode): PropertyTable;
  /** Sets a property without copying it, or deletes it. */
  put(node: DtNode, name: string, property: Property | undefined): void;
  /** Puts a removed node, with no phandle in or below it, back as its parent's last child. */
  reattach(node: DtNode): void;
  depth(node: DtNode): number;
}

export let nodeInternals: NodeInternals;

/** One node of a device tree. It stays the same object while overlays come and go. */
export class DtNode {
  /** With its unit address; empty for the root. */
  readonly name: string;
  readonly parent: DtNode | undefined;
  readonly tree: DeviceTree;
  readonly #phandles: PhandleIndex<DtNode>;
  readonly #properties = new PropertyTable();
  #children: ChildList<DtNode> | undefined;
  #location: SourceLocation | undefined;
  #path: string | undefined;
  #attached = true;

  static {
    nodeInternals = {
      createRoot: (tree, phandles) => new DtNode('', undefined, tree, phandles),
      append(parent, name, location) {
        const child = new DtNode(name, parent, parent.tree, parent.#phandles);
        child.#location = location;
        child.#attached = parent.#attached;
        (parent.#children ??= new ChildList()).add(child);
        return child;
      },
      locate(node, location) {
        node.#location = location;
      },
      table: (node) => node.#properties,
      put: (node, name, property) => node.#put(name, property),
      reattach(node) {
        if (node.parent) node.parent.#children?.add(node);
        for (const each of subtree(node)) each.#attached = true;
      },
      depth: (node) => (node.parent ? nodeInternals.depth(node.parent) + 1 : 0),
    };
  }

  private constructor(
    name: string,
    parent: DtNode | undefined,
    tree: DeviceTree,
    phandles: PhandleIndex<DtNode>,
  ) {
    this.name = name;
    this.parent = parent;
    this.tree = tree;
    this.#phandles = phandles;
  }

  /** The full path, which a removed node keeps. */
  get path(): string {
    const { parent } = this;
    return (this.#path ??= parent?.parent ? `${parent.path}/${this.name}` : `/${this.name}`);
  }

  /** The children at this moment; later changes to the tree leave the array alone. */
  get children(): readonly DtNode[] {
    return this.#children?.snapshot() ?? [];
  }

  /** The child with exactly this name, unit address included. */
  child(name: string): DtNode | undefined {
    return this.#children?.find(name);
  }

  /** In the order of the tree. */
  get propertyNames(): readonly string[] {
    return this.#properties.names();
  }

  /** Where the node is first defined, if it was read from source. */
  get location(): SourceLocation | undefined {
    return this.#location;
  }

  /** Where the property got its present value, if it was read from source. */
  locationOf(property: string): SourceLocation | undefined {
    return this.#properties.entries().get(property)?.location;
  }

  /** Whether the property is present, with or without a value. */
  has(property: string): boolean {
    return this.#properties.value(property) !== undefined;
  }

  /** A copy of the raw value. */
  bytes(property: string): Uint8Array | undefined {
    return this.#properties.value(property)?.slice();
  }

  /** The first cell. */
  u32(property: string): number | undefined {
    return this.#cell(property, 0);
  }

  /** Every whole cell. */
  u32s(property: string): number[] | undefined {
    const value = this.#properties.value(property);
    return value && decodeCells(value);
  }

  /** The first string. */
  string(property: string): string | undefined {
    return this.strings(property)[0];
  }

  /** Every string; none if the property is absent. */
  strings(property: string): string[] {
    const value = this.#properties.value(property);
    return value ? decodeStrings(value) : [];
  }

  /** The node that now has the phandle in cell `index` of the property. */
  reference(property: string, index = 0): DtNode | undefined {
    const phandle = this.#cell(property, index);
    return phandle === undefined ? undefined : this.#phandles.get(phandle);
  }

  /** Most specific first. */
  get compatible(): readonly string[] {
    return this.strings('compatible');
  }

  /** Whether the node's own `status` is absent, "okay" or "ok". */
  get enabled(): boolean {
    if (!this.has('status')) return true;
    const status = this.string('status');
    return status === 'okay' || status === 'ok';
  }

  /** Whether the node and all its ancestors are enabled. */
  get available(): boolean {
    return this.enabled && (this.parent?.available ?? true);
  }

  /** False once the node or an ancestor has been removed. */
  get attached(): boolean {
    return this.#attached;
  }

  /** Numbers become 32-bit cells. A property that exists keeps its place in the order. */
  setProperty(property: string, value: PropertyValue): void {
    this.#checkName(property);
    const bytes = encodeValue(property, value);
    const owner = isPhandleProperty(property) ? this.#phandles.get(readCell(bytes, 0)) : undefined;
    if (owner && owner !== this) throw this.#badEdit(`That phandle belongs to ${quoted(owner.path)}.`);
    this.#put(property, { value: bytes });
  }

  /** Does nothing if the property is absent. */
  deleteProperty(property: string): void {
    this.#put(property, undefined);
  }

  /** Appends an empty child. The name must be new among the children. */
  addChild(name: string): DtNode {
    this.#checkName(name);
    if (this.child(name)) throw this.#badEdit(`The node already has a child ${quoted(name)}.`);
    if (nodeInternals.depth(this) >= LIMITS.nodeDepth) throw pastLimit('nodeDepth');
    return nodeInternals.append(this, name);
  }

  /** Takes the node and all below it out of the tree. They keep their paths and properties. */
  remove(): void {
    if (!this.parent) throw this.#badEdit('The root node cannot be removed.');
    if (!this.#attached) return;
    this.parent.#children?.remove(this);
    for (const node of subtree(this)) {
      this.#phandles.delete(phandleOf(node), node);
      node.#attached = false;
    }
  }

  /** The node's phandle; it is given an unused one if it has none. */
  ensurePhandle(): number {
    const existing = phandleOf(this);
    if (existing !== undefined) return existing;
    const phandle = this.#phandles.unused();
    this.setProperty('phandle', [phandle]);
    return phandle;
  }

  #cell(property: string, index: number): number | undefined {
    const value = this.#properties.value(property);
    const at = index * CELL_BYTES;
    return value && at >= 0 && at + CELL_BYTES <= value.length ? readCell(value, at) : undefined;
  }

  #put(name: string, property: Property | undefined): void {
    const indexed = this.#attached && isPhandleProperty(name);
    if (indexed) this.#phandles.delete(phandleOf(this), this);
    if (property) this.#properties.entries().set(name, property);
    else this.#properties.entries().delete(name);
    if (indexed) this.#phandles.add(phandleOf(this), this);
  }

  #checkName(name: string): void {
    if (name === '' || name.includes('/') || name.includes('\0')) {
      throw this.#badEdit(`${quoted(name)} is no name: it is empty, or has a slash or a NUL in it.`);
    }
    if (Buffer.byteLength(name) > LIMITS.nameLength) throw pastLimit('nameLength');
  }

  #badEdit(message: string): DeviceTreeError {
    return new DeviceTreeError('bad-tree-edit', message, { node: this.path });
  }
}

export function phandleOf(node: DtNode): number | undefined {
  const phandle = node.u32('phandle') ?? node.u32('linux,phandle');
  return phandle !== undefined && isValidPhandle(phandle) ? phandle : undefined;
}

export function propertiesOf(node: DtNode): ReadonlyMap<string, Property> {
  return nodeInternals.table(node).entries();
}

/** The node and all below it, in document order. */
export function subtree(node: DtNode, into: DtNode[] = []): DtNode[] {
  into.push(node);
  for (const child of node.children) subtree(child, into);
  return into;
}

export function ensureChild(parent: DtNode, name: string): DtNode {
  return parent.child(name) ?? nodeInternals.append(parent, name);
}

/** A node's name without its unit address. */
export function bareName(name: string): string {
  return name.split('@', 1).join('');
}

/** Linux and old sources give nodes a `name` property that says nothing new. Like dtc, we drop it. */
export function repeatsNodeName(nodeName: string, name: string, property: Property): boolean {
  return name === 'name' && decodeUtf8(property.value) === `${bareName(nodeName)}\0`;
}
