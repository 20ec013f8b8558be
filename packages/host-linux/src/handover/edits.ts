import type { DeviceTree, DtNode } from '@firstlight/core';
import { HANDOVER_NODE, HANDOVER_VERSION } from '@firstlight/core/host';
import { hasPiKernel } from '../stand-ins/raspberry-pi.js';

/** A node that the overlay adds. */
export interface NewNode {
  readonly name: string;
  readonly label?: string;
  readonly properties?: Properties;
  readonly children?: readonly NewNode[];
}

/** A number, a node of the board, or the label of a new node. */
export type Cell = number | DtNode | { readonly label: string };
export type Value = true | string | string[] | Uint8Array | { readonly cells: readonly Cell[] };
/** Those that are undefined are left out. */
export type Properties = Readonly<Record<string, Value | undefined>>;

export function cells(...values: readonly Cell[]): Value {
  return { cells: values };
}

function pathOf(parent: DtNode, { name }: NewNode): string {
  return `${parent.parent ? parent.path : ''}/${name}`;
}

function quoted(text: string): string {
  const escape = (character: string): string =>
    Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
  return `"${text.replace(/[^\w @,.+/-]/gu, escape)}"`;
}

function formatBytes(bytes: Uint8Array): string {
  const text = Buffer.from(bytes).toString('latin1');
  if (/^(?:[ -~]+\0)+$/.test(text)) return text.slice(0, -1).split('\0').map(quoted).join(', ');
  return `[${Buffer.from(bytes).toString('hex')}]`;
}

/** Collects changes to a tree, and writes them as an overlay that carries the record of how to undo them. */
export class Edits {
  readonly #tree: DeviceTree;
  readonly #labels = new Map<string | undefined, string>();
  readonly #changed = new Map<DtNode, Map<string, { value: Value; undo: Properties }>>();
  readonly #added: { readonly parent: DtNode; readonly node: NewNode }[] = [];
  /** Whether the source names some node by its phandle, which holds only for this very build of the tree. */
  usesNumbers = false;
  /** Whether it names some node by a label, which the tree must then have been compiled to keep. */
  usesLabels = false;

  constructor(tree: DeviceTree) {
    this.#tree = tree;
    const symbols = tree.root.child('__symbols__');
    for (const label of symbols?.propertyNames ?? [])
      if (/^[A-Za-z]\w*$/.test(label)) this.#labels.set(symbols?.string(label), label);
  }

  get isEmpty(): boolean {
    return this.#added.length === 0 && this.#changed.size === 0;
  }

  /** A name for a new node. */
  nameFor(stem: string): string {
    const isTaken = (name: string): boolean =>
      this.#tree.root.child(name) !== undefined ||
      this.#added.some(({ node }) => node.name.split('@')[0] === name);
    let number = 0;
    while (isTaken(`firstlight-${stem}-${number}`)) number++;
    return `firstlight-${stem}-${number}`;
  }

  /** Returns the new node's path. */
  add(node: NewNode, parent = this.#tree.root): string {
    this.#added.push({ parent, node });
    return pathOf(parent, node);
  }

  /** Give `original` where the present value holds phandles, so that the record follows them. */
  set(
    node: DtNode,
    property: string,
    value: Value,
    original: Value | undefined = node.bytes(property),
  ): void {
    this.#change(node, property, value, { value: original });
  }

  /** Points a property that holds one phandle at another node. */
  relink(node: DtNode, property: string, target: Cell): void {
    const link = node.reference(property)?.path;
    this.#change(
      node,
      property,
      cells(target),
      link === undefined ? { value: node.bytes(property) } : { link },
    );
  }

  source(): string {
    const entries: Properties[] = [
      ...[...this.#changed].flatMap(([{ path }, properties]) =>
        [...properties].map(([property, { undo }]) => ({ path, property, ...undo })),
      ),
      ...this.#added.map(({ parent, node }) => ({ path: pathOf(parent, node), added: true as const })),
    ];
    const record: NewNode = {
      name: HANDOVER_NODE,
      properties: { version: cells(HANDOVER_VERSION) },
      children: entries.map((properties, index) => ({ name: `change-${index}`, properties })),
    };
    const { root } = this.#tree;
    const added = [...this.#added, { parent: root, node: record }];
    const fragments = [
      ...[...new Set([root, ...added.map(({ parent }) => parent)])].map((parent) => ({
        path: parent.path,
        content: { children: added.filter((it) => it.parent === parent).map(({ node }) => node) },
      })),
      ...[...this.#changed].map(([{ path }, changes]) => ({
        path,
        content: { properties: Object.fromEntries([...changes].map(([name, { value }]) => [name, value])) },
      })),
    ];
    // Targets go by path, which needs no labels in the board's tree.
    const children = fragments.map(({ path, content }, index) => ({
      name: `fragment@${index}`,
      properties: { 'target-path': path },
      children: [{ name: '__overlay__', ...content }],
    }));
    const header = '// Written by "firstlight handover". It gives the chips of the display to user space.';
    return [header, '/dts-v1/;', '/plugin/;', '', ...this.#lines({ name: '/', children }), ''].join('\n');
  }

  #change(node: DtNode, property: string, value: Value, undo: Properties): void {
    const changes = this.#changed.get(node) ?? new Map<string, { value: Value; undo: Properties }>();
    this.#changed.set(node, changes.set(property, { value, undo }));
  }

  #lines({ name, label, properties = {}, children = [] }: NewNode): string[] {
    const body = Object.entries(properties).flatMap(([property, value]) =>
      value === undefined ? [] : [`${property}${this.#assignment(value)};`],
    );
    for (const child of children) body.push(...(body.length > 0 ? [''] : []), ...this.#lines(child));
    return [`${label ? `${label}: ` : ''}${name} {`, ...body.map((line) => line && `\t${line}`), '};'];
  }

  #assignment(value: Value): string {
    if (value === true) return '';
    if (typeof value === 'string') return ` = ${quoted(value)}`;
    if (Array.isArray(value)) return ` = ${value.map(quoted).join(', ')}`;
    if (value instanceof Uint8Array) return value.length > 0 ? ` = ${formatBytes(value)}` : '';
    return ` = <${value.cells.map((cell) => this.#cell(cell)).join(' ')}>`;
  }

  #cell(cell: Cell): string {
    if (typeof cell === 'number') return String(cell);
    if ('label' in cell) return `&${cell.label}`;
    // There an earlier overlay's labels are private, and phandles move with every line of config.txt.
    if (hasPiKernel(this.#tree) && /^[\w,.+@/-]+$/.test(cell.path)) return `&{${cell.path}}`;
    const label = this.#labels.get(cell.path);
    if (label === undefined) this.usesNumbers = true;
    else this.usesLabels = true;
    return label === undefined ? String(cell.u32('phandle') ?? cell.u32('linux,phandle') ?? 0) : `&${label}`;
  }
}
