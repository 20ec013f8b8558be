import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import type { PooledProperty } from './pooled.js';

interface DraftLabel {
  readonly name: string;
  readonly node: DraftNode;
  readonly location: SourceLocation;
  /** The life of its node in which it was given. */
  readonly life: number;
  readonly older: DraftLabel | undefined;
}

const DELETED = -1;
/** Telling the holders of a shared label apart is slow, and real boards do it a handful of times. */
const MOST_SHARED_LABEL_USES = 10_000;

/**
 * A node while its source is read. Whatever is deleted and defined again returns to its old place, as in dtc,
 * and that order decides the phandle numbers. So nothing is taken out: a node begins a new life, and only
 * what carries the number of that life belongs to it.
 */
export class DraftNode {
  properties: Map<string, PooledProperty> | undefined;
  children: Map<string, DraftNode> | undefined;
  /** Newest first. */
  labels: DraftLabel | undefined;
  omitIfUnreferenced = false;
  /** A fault that counts only if the node is not deleted later. */
  fault: (() => DeviceTreeError) | undefined;
  life = 0;

  #lifeOfParent = DELETED;

  constructor(
    readonly name: string,
    readonly parent: DraftNode | undefined,
    public location: SourceLocation,
    readonly position = 0,
  ) {}

  /** Whether its parent has it; the parent may itself be deleted. */
  get present(): boolean {
    return !this.parent || this.#lifeOfParent === this.parent.life;
  }

  get alive(): boolean {
    return this.present && (this.parent?.alive ?? true);
  }

  get path(): string {
    return this.parent?.parent ? `${this.parent.path}/${this.name}` : `/${this.name}`;
  }

  has(name: string): boolean {
    return this.properties?.get(name)?.life === this.life;
  }

  setProperty(name: string, property: PooledProperty): void {
    property.life = this.life;
    (this.properties ??= new Map()).set(name, property);
  }

  deleteProperty(name: string): void {
    const property = this.properties?.get(name);
    if (property) property.life = DELETED;
  }

  child(name: string): DraftNode | undefined {
    const child = this.children?.get(name);
    return child?.present ? child : undefined;
  }

  /** The child of this name, which is made, or brought back empty, if it is not there. */
  openChild(name: string, location: SourceLocation, position: number): DraftNode {
    let child = this.children?.get(name);
    if (!child)
      (this.children ??= new Map()).set(name, (child = new DraftNode(name, this, location, position)));
    if (!child.present) {
      child.delete();
      child.#lifeOfParent = this.life;
      child.location = location;
    }
    return child;
  }

  delete(): void {
    this.life++;
    this.#lifeOfParent = DELETED;
    this.fault = undefined;
  }
}

function positionsFromRoot(node: DraftNode): number[] {
  return node.parent ? [...positionsFromRoot(node.parent), node.position] : [];
}

function byDocumentOrder(a: DraftNode, b: DraftNode): number {
  const [first, second] = [positionsFromRoot(a), positionsFromRoot(b)];
  const fork = first.findIndex((position, depth) => position !== second[depth]);
  return fork < 0 ? -1 : (first[fork] ?? 0) - (second[fork] ?? -1);
}

export function duplicateLabel(
  label: string,
  paths: readonly string[],
  location: SourceLocation,
): DeviceTreeError {
  const places = paths.slice(0, 2).map(quoted).join(' and ');
  return new DeviceTreeError('duplicate-name', `The label ${quoted(label)} is on both ${places}.`, {
    ...location,
    remedy: `Rename one. To change a node that exists, write "&${label} { … };".`,
  });
}

/** Two nodes may share a label for a while, as long as one of them is deleted before the end. */
export class DraftLabels {
  readonly #byName = new Map<string, DraftLabel[]>();
  #sharedUses = 0;

  add(name: string, node: DraftNode, location: SourceLocation): void {
    const living = this.#living(name);
    if (living.some((label) => label.node === node)) return;
    node.labels = { name, node, location, life: node.life, older: node.labels };
    this.#byName.set(name, living.concat(node.labels));
  }

  find(name: string): DraftNode | undefined {
    return this.#living(name)
      .map(({ node }) => node)
      .sort(byDocumentOrder)[0];
  }

  #living(name: string): DraftLabel[] {
    const labels = this.#byName.get(name);
    if (!labels) return [];
    const living = labels.filter(({ node, life }) => life === node.life && node.alive);
    if (living.length < labels.length) this.#byName.set(name, living);
    if (living[1] && (this.#sharedUses += living.length) > MOST_SHARED_LABEL_USES) {
      throw duplicateLabel(
        name,
        living.map(({ node }) => node.path),
        living[1].location,
      );
    }
    return living;
  }
}

export function unknownTarget(target: string, location: SourceLocation): DeviceTreeError {
  return new DeviceTreeError(
    'unknown-label',
    `No node has the ${target.includes('/') ? 'path' : 'label'} ${quoted(target)}.`,
    {
      ...location,
      remedy:
        'Check the spelling, and that the file which defines it is included. An overlay needs "/plugin/;" after "/dts-v1/;".',
    },
  );
}
