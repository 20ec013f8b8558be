import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';

import {
  ensureChild,
  nodeInternals,
  phandleOf,
  repeatsNodeName,
  subtree,
  type DtNode,
} from '../tree/node.js';
import { follow } from '../tree/paths.js';
import { isPhandleProperty, isValidPhandle, PHANDLE_PROPERTIES } from '../tree/phandles.js';
import { DeviceTree, indexesOf } from '../tree/tree.js';
import { CELL_BYTES, readCell } from '../tree/values.js';
import { duplicateLabel, unknownTarget, type DraftNode } from './draft.js';
import { addFixups, type PhandleUse } from './fixups.js';
import type { Draft } from './parser.js';
import { PooledProperty, writeString } from './pooled.js';

/** A property with references in it. */
interface OpenProperty {
  readonly node: DtNode;
  readonly name: string;
  readonly property: PooledProperty;
}

/** Makes the tree of a draft. Phandles are given out in the order that dtc gives them. */
class Linker {
  readonly #tree = new DeviceTree();
  readonly #labels = indexesOf(this.#tree).labels;
  readonly #draft: Draft;
  readonly #open: OpenProperty[] = [];
  /** In document order. A node whose labels were all deleted still counts, as in dtc. */
  readonly #labelled = new Set<DtNode>();
  readonly #omissible = new Set<DtNode>();
  readonly #uses: PhandleUse[] = [];
  #nextPhandle = 1;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  link(symbols: boolean): DeviceTree {
    const tree = this.#tree;
    nodeInternals.locate(tree.root, this.#draft.root.location);
    this.#build(this.#draft.root, tree.root);
    for (const reservation of this.#draft.reservations) tree.memoryReservations.push(reservation);
    const bootCpu = tree.find('/cpus')?.children[0]?.u32s('reg');
    if (bootCpu?.length === 1) tree.bootCpu = bootCpu[0] ?? 0;

    for (const property of this.#open) this.#resolve(property);
    for (const node of this.#omissible) if (!(symbols && this.#labelled.has(node))) this.#omit(node);
    if (symbols) this.#addSymbols();
    if (this.#draft.plugin) addFixups(tree, this.#uses, this.#draft.pool);
    indexesOf(tree).deletions = this.#draft.deletions;
    return tree;
  }

  /** Empties the draft as it goes, so that a large tree is not in memory twice. */
  #build(draft: DraftNode, node: DtNode): void {
    const { properties, children } = draft;
    draft.properties = draft.children = undefined;
    if (draft.fault) throw draft.fault();
    if (draft.omitIfUnreferenced) this.#omissible.add(node);
    if (draft.labels) this.#labelled.add(node);
    for (let label = draft.labels; label?.life === draft.life; label = label.older) {
      const other = this.#labels.get(label.name);
      if (other) throw duplicateLabel(label.name, [other.path, node.path], label.location);
      this.#labels.set(label.name, node);
    }
    if (properties) this.#adopt(node, properties, draft.life);
    children?.forEach((child) => {
      if (child.present) this.#build(child, nodeInternals.append(node, child.name, child.location));
    });
  }

  #adopt(node: DtNode, properties: Map<string, PooledProperty>, life: number): void {
    nodeInternals.table(node).adopt(properties);
    properties.forEach((property, name) => {
      if (property.life !== life) properties.delete(name);
      else if (property.references) this.#open.push({ node, name, property });
      else if (isPhandleProperty(name)) this.#claimPhandle(node, property);
      else if (repeatsNodeName(node.name, name, property)) properties.delete(name);
    });
  }

  #claimPhandle(node: DtNode, { value, location }: PooledProperty): void {
    const phandle = readCell(value, 0);
    if (value.length !== CELL_BYTES || !isValidPhandle(phandle)) {
      throw badPhandle('A phandle is one cell, and neither 0 nor 0xffffffff.', node, location);
    }
    const owner = this.#tree.byPhandle(phandle) ?? node;
    if (owner !== node)
      throw badPhandle(`The phandle ${phandle} belongs to ${quoted(owner.path)}.`, node, location);
    indexesOf(this.#tree).phandles.add(phandle, node);
  }

  #resolve({ node, name, property }: OpenProperty): void {
    const { references = [], location } = property;
    const paths: { offset: number; path: string }[] = [];
    const phandleOffsets: number[] = [];
    let inserted = 0;
    property.references = undefined;
    for (const reference of references) {
      const { kind, offset } = reference;
      const target = follow(reference.target, this.#tree.root, (label) => this.#labels.get(label));
      if (target) this.#omissible.delete(target);
      else if (kind === 'path' || !this.#draft.plugin)
        throw unknownTarget(reference.target, reference.location);
      if (
        isPhandleProperty(name) &&
        (target !== node || kind === 'path' || property.value.length !== CELL_BYTES)
      ) {
        throw badPhandle('A phandle may refer only to its own node.', node, location);
      }
      if (kind === 'phandle') {
        if (target) property.setCell(offset, this.#phandleFor(target));
        phandleOffsets.push(offset + inserted);
        if (this.#draft.plugin) this.#uses.push({ node, name, offset: offset + inserted, reference, target });
      } else if (target) {
        paths.push({ offset, path: target.path });
        inserted += target.path.length + 1;
      }
    }
    if (paths.length === 0) {
      property.phandleOffsets = phandleOffsets;
      return;
    }
    const { pool } = this.#draft;
    const { value } = property;
    const start = pool.length;
    let copied = 0;
    for (const { offset, path } of paths) {
      pool.bytes(value.subarray(copied, offset));
      writeString(pool, path, location);
      copied = offset;
    }
    pool.bytes(value.subarray(copied));
    nodeInternals.put(
      node,
      name,
      Object.assign(new PooledProperty(pool, start, location), { phandleOffsets }),
    );
  }

  #omit(node: DtNode): void {
    if (!node.parent || !node.attached) return;
    for (const each of subtree(node)) for (const name of PHANDLE_PROPERTIES) each.deleteProperty(name);
    node.remove();
    indexesOf(this.#tree).omitted.add(node);
  }

  #phandleFor(node: DtNode): number {
    const existing = phandleOf(node);
    if (existing !== undefined) return existing;
    while (this.#tree.byPhandle(this.#nextPhandle)) this.#nextPhandle++;
    const { pool } = this.#draft;
    pool.cell(this.#nextPhandle);
    nodeInternals
      .table(node)
      .entries()
      .set('phandle', new PooledProperty(pool, pool.length - CELL_BYTES));
    indexesOf(this.#tree).phandles.add(this.#nextPhandle, node);
    return this.#nextPhandle;
  }

  #addSymbols(): void {
    const { root } = this.#tree;
    const { pool } = this.#draft;
    const labelled = [...this.#labelled].filter((node) => node.attached);
    if (labelled.length === 0) return;
    const symbols = nodeInternals.table(ensureChild(root, '__symbols__')).entries();
    for (const [label, node] of this.#labels) {
      if (!node.attached || symbols.has(label)) continue;
      const start = pool.length;
      writeString(pool, node.path, node.location);
      symbols.set(label, new PooledProperty(pool, start));
    }
    for (const node of labelled) this.#phandleFor(node);
  }
}

function badPhandle(message: string, node: DtNode, location: SourceLocation | undefined): DeviceTreeError {
  return new DeviceTreeError('bad-phandle', message, {
    ...location,
    node: node.path,
    remedy: 'Remove the property and refer to the node by a label.',
  });
}

export function link(draft: Draft, symbols: boolean): DeviceTree {
  return new Linker(draft).link(symbols);
}
