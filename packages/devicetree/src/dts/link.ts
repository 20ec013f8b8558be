import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { ByteWriter } from '../tree/byte-writer.js';
import { nodeInternals, phandleOf, repeatsNodeName, type DtNode } from '../tree/node.js';
import { follow } from '../tree/paths.js';
import { isPhandleProperty, isValidPhandle } from '../tree/phandles.js';
import { DeviceTree, indexesOf } from '../tree/tree.js';
import { CELL_BYTES, encodeValue, readCell, writeCell } from '../tree/values.js';
import { duplicateLabel, unknownTarget, type DraftNode, type Reference } from './draft.js';
import { addFixups, type PhandleUse } from './fixups.js';
import type { Draft } from './parser.js';

/** A property with references in it. */
interface OpenProperty {
  readonly node: DtNode;
  readonly name: string;
  readonly value: Uint8Array;
  readonly references: readonly Reference[];
  readonly location: SourceLocation;
}

/** Makes the tree of a draft. Phandles are given out in the order that dtc gives them. */
class Linker {
  readonly #tree = new DeviceTree();
  readonly #labels = indexesOf(this.#tree).labels;
  readonly #draft: Draft;
  readonly #open: OpenProperty[] = [];
  /** In document order. A node whose labels were all deleted still counts, as in dtc. */
  readonly #labelled = new Map<DtNode, string[]>();
  readonly #omissible = new Set<DtNode>();
  readonly #uses: PhandleUse[] = [];
  #nextPhandle = 1;
  #valueBytes: number;

  constructor(draft: Draft) {
    this.#draft = draft;
    this.#valueBytes = draft.pool.length;
  }

  link(symbols: boolean): DeviceTree {
    const tree = this.#tree;
    nodeInternals.locate(tree.root, this.#draft.root.location);
    this.#build(this.#draft.root, tree.root);
    for (const reservation of this.#draft.reservations) tree.memoryReservations.push(reservation);
    const bootCpu = tree.find('/cpus')?.children[0]?.u32s('reg');
    if (bootCpu?.length === 1) tree.bootCpu = bootCpu[0] ?? 0;

    for (const property of this.#open) this.#resolve(property);
    for (const node of this.#omissible)
      if (node.parent && !(symbols && this.#labelled.has(node))) node.remove();
    if (symbols) this.#addSymbols();
    if (this.#draft.plugin) addFixups(tree, this.#uses, (bytes, location) => this.#grow(bytes, location));
    return tree;
  }

  #build(draft: DraftNode, node: DtNode): void {
    if (draft.fault) throw draft.fault();
    if (draft.omitIfUnreferenced) this.#omissible.add(node);
    if (draft.labels) this.#label(node, draft, draft.labels);
    for (const [name, property] of draft.properties ?? []) {
      if (property?.life !== draft.life) continue;
      const { references, location } = property;
      const value = this.#draft.pool.subarray(property.start, property.end);
      if (repeatsNodeName(node.name, name, value)) continue;
      if (references) this.#open.push({ node, name, value, references, location });
      else if (isPhandleProperty(name)) this.#checkPhandle(node, value, location);
      nodeInternals.put(node, name, { value, location });
    }
    for (const child of draft.children?.values() ?? []) {
      if (child.present) this.#build(child, nodeInternals.append(node, child.name, child.location));
    }
  }

  #label(node: DtNode, draft: DraftNode, lives: ReadonlyMap<string, number>): void {
    const labels = [...lives.keys()].filter((label) => lives.get(label) === draft.life).reverse();
    for (const label of labels) {
      const other = this.#labels.get(label);
      if (other) throw duplicateLabel(label, [other.path, node.path], draft.location);
      this.#labels.set(label, node);
    }
    this.#labelled.set(node, labels);
  }

  #checkPhandle(node: DtNode, value: Uint8Array, location: SourceLocation): void {
    const phandle = readCell(value, 0);
    if (value.length !== CELL_BYTES || !isValidPhandle(phandle)) {
      throw badPhandle('A phandle is one cell, and neither 0 nor 0xffffffff.', node, location);
    }
    const owner = this.#tree.byPhandle(phandle) ?? node;
    if (owner !== node)
      throw badPhandle(`The phandle ${phandle} belongs to ${quoted(owner.path)}.`, node, location);
  }

  #resolve({ node, name, value, references, location }: OpenProperty): void {
    const withPaths = references.some(({ kind }) => kind === 'path') ? new ByteWriter() : undefined;
    let copied = 0;
    for (const reference of references) {
      const { kind, offset } = reference;
      const target = follow(reference.target, this.#tree.root, (label) => this.#labels.get(label));
      if (target) this.#omissible.delete(target);
      else if (kind === 'path' || !this.#draft.plugin)
        throw unknownTarget(reference.target, reference.location);
      if (isPhandleProperty(name) && (target !== node || kind === 'path' || value.length !== CELL_BYTES)) {
        throw badPhandle('A phandle may refer only to its own node.', node, location);
      }
      if (kind === 'phandle') {
        if (target) writeCell(value, offset, this.#phandleFor(target));
        const inserted = (withPaths?.length ?? 0) - copied;
        if (this.#draft.plugin) this.#uses.push({ node, name, offset: offset + inserted, reference, target });
      } else if (withPaths && target) {
        withPaths.bytes(value.subarray(copied, offset));
        withPaths.bytes(this.#pathOf(target, location));
        copied = offset;
      }
    }
    if (!withPaths) return;
    withPaths.bytes(value.subarray(copied));
    nodeInternals.put(node, name, { value: withPaths.view(), location });
  }

  #phandleFor(node: DtNode): number {
    const existing = phandleOf(node);
    if (existing !== undefined) return existing;
    while (this.#tree.byPhandle(this.#nextPhandle)) this.#nextPhandle++;
    nodeInternals.put(node, 'phandle', { value: encodeValue('phandle', [this.#nextPhandle]) });
    return this.#nextPhandle;
  }

  #addSymbols(): void {
    const { root } = this.#tree;
    for (const [node, labels] of this.#labelled) {
      if (!node.attached) continue;
      const symbols = root.child('__symbols__') ?? nodeInternals.append(root, '__symbols__');
      for (const label of labels) {
        if (!symbols.has(label))
          nodeInternals.put(symbols, label, { value: this.#pathOf(node, node.location) });
      }
      this.#phandleFor(node);
    }
  }

  #pathOf(node: DtNode, location: SourceLocation | undefined): Uint8Array {
    this.#grow(node.path.length, location);
    const { buffer, byteOffset, length } = Buffer.from(`${node.path}\0`);
    return new Uint8Array(buffer, byteOffset, length);
  }

  #grow(bytes: number, location: SourceLocation | undefined): void {
    if ((this.#valueBytes += bytes) > LIMITS.valueBytes) throw pastLimit('valueBytes', location);
  }
}

function badPhandle(message: string, node: DtNode, location: SourceLocation): DeviceTreeError {
  return new DeviceTreeError('bad-phandle', message, {
    ...location,
    node: node.path,
    remedy: 'Remove the property and refer to the node by a label.',
  });
}

export function link(draft: Draft, symbols: boolean): DeviceTree {
  return new Linker(draft).link(symbols);
}
