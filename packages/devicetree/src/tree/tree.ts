import type { SourceLocation, TreeWarning } from '../errors.js';
import { unappliedFragments } from './fragments.js';
import { nodeInternals, subtree, type DtNode } from './node.js';
import { descend } from './paths.js';
import { PhandleIndex } from './phandles.js';

/** A range of memory that the operating system must leave alone. */
interface MemoryReservation {
  readonly address: bigint;
  readonly size: bigint;
}

/** A `/delete-node/` or `/delete-property/` in an overlay's source that found nothing of the overlay's own. */
export interface Deletion {
  /** Of the overlay's node in which it stands. */
  readonly path: string;
  readonly kind: 'node' | 'property';
  readonly name: string;
  readonly location: SourceLocation;
}

interface TreeIndexes {
  readonly phandles: PhandleIndex<DtNode>;
  /** The labels of a tree read from source, which need not have a `__symbols__` node. */
  readonly labels: Map<string, DtNode>;
  /** What `/omit-if-no-ref/` removed. An overlay may yet refer to it. */
  readonly omitted: Set<DtNode>;
  /** One list from reading the source, and one for each overlay that is on the tree. */
  readonly warnings: Set<readonly TreeWarning[]>;
  deletions: readonly Deletion[];
}

export let indexesOf: (tree: DeviceTree) => TreeIndexes;

/** A device tree. A new one has only its root. */
export class DeviceTree {
  readonly #indexes: TreeIndexes = {
    phandles: new PhandleIndex(),
    labels: new Map(),
    omitted: new Set(),
    warnings: new Set(),
    deletions: [],
  };
  readonly root: DtNode = nodeInternals.createRoot(this, this.#indexes.phandles);
  /** The `/memreserve/` entries. */
  readonly memoryReservations: MemoryReservation[] = [];
  /** The physical ID of the boot processor, as a blob's header gives it. */
  bootCpu = 0;

  static {
    indexesOf = (tree) => tree.#indexes;
  }

  /** What is doubtful in the tree's source, and in the overlays that are on it now. */
  get warnings(): readonly TreeWarning[] {
    return [...unappliedFragments(this.root), ...[...this.#indexes.warnings].flat()];
  }

  /** The node at a full path, with every unit address. */
  find(path: string): DtNode | undefined {
    if (!path.startsWith('/')) return undefined;
    let node: DtNode | undefined = this.root;
    for (const name of path.split('/')) if (name !== '') node = node?.child(name);
    return node;
  }

  /** The node with this phandle. */
  byPhandle(phandle: number): DtNode | undefined {
    return this.#indexes.phandles.get(phandle);
  }

  /** The node with this label, in `__symbols__` or in the source that the tree was read from. */
  byLabel(label: string): DtNode | undefined {
    const path = this.root.child('__symbols__')?.string(label);
    const node =
      (path?.startsWith('/') ? descend(this.root, path) : undefined) ?? this.#indexes.labels.get(label);
    return node?.attached ? node : undefined;
  }

  /** Every node, in document order. */
  nodes(): DtNode[] {
    return subtree(this.root);
  }

  /** An independent copy, with labels, source locations and warnings. Overlays applied so far are part of it for good. */
  clone(): DeviceTree {
    const copy = new DeviceTree();
    const copies = new Map<DtNode | undefined, DtNode>();
    const omitted = [...this.#indexes.omitted].filter((node) => !node.attached && node.parent?.attached);
    for (const node of [this.root, ...omitted].flatMap((top) => subtree(top))) {
      const parent = copies.get(node.parent);
      const twin = parent ? nodeInternals.append(parent, node.name) : copy.root;
      nodeInternals.locate(twin, node.location);
      nodeInternals.table(twin).copyFrom(nodeInternals.table(node));
      copies.set(node, twin);
    }
    for (const twin of omitted.flatMap((node) => copies.get(node) ?? [])) {
      twin.remove();
      copy.#indexes.omitted.add(twin);
    }
    for (const [phandle, node] of this.#indexes.phandles.entries()) {
      const twin = copies.get(node);
      if (twin) copy.#indexes.phandles.add(phandle, twin);
    }
    for (const [label, node] of this.#indexes.labels) {
      const twin = copies.get(node);
      if (twin) copy.#indexes.labels.set(label, twin);
    }
    for (const reservation of this.memoryReservations) copy.memoryReservations.push({ ...reservation });
    for (const list of this.#indexes.warnings) copy.#indexes.warnings.add(list);
    copy.#indexes.deletions = this.#indexes.deletions;
    copy.bootCpu = this.bootCpu;
    return copy;
  }
}
