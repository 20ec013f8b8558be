import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';

/** `&label` or `&{/path}` in a value. */
export interface Reference {
  /** In cells it stands for a phandle, elsewhere for a path. */
  readonly kind: 'phandle' | 'path';
  readonly target: string;
  /** From the start of the value. */
  readonly offset: number;
  readonly location: SourceLocation;
}

/** A value whose references are still open. Its bytes lie in the parser's pool. */
export interface DraftValue {
  readonly start: number;
  readonly end: number;
  readonly references: readonly Reference[] | undefined;
}

export interface DraftProperty extends DraftValue {
  readonly location: SourceLocation;
  readonly life: number;
}

const DELETED = -1;
const MOST_HOLDERS_OF_A_LABEL = 8;

/**
 * A node while its source is read. Whatever is deleted and defined again returns to its old place, as in dtc,
 * and that order decides the phandle numbers. So nothing is taken out: a node begins a new life, and only
 * what carries the number of that life belongs to it.
 */
export class DraftNode {
  properties: Map<string, DraftProperty | undefined> | undefined;
  children: Map<string, DraftNode> | undefined;
  /** The life in which each label was given, newest label last. */
  labels: Map<string, number> | undefined;
  omitIfUnreferenced = false;
  /** A fault that counts only if the node is not deleted later. */
  fault: (() => DeviceTreeError) | undefined;
  life = 0;
  readonly position: number;
  #lifeOfParent = DELETED;

  constructor(
    readonly name: string,
    readonly parent: DraftNode | undefined,
    public location: SourceLocation,
    position = 0,
  ) {
    this.position = position;
  }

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

  property(name: string): DraftProperty | undefined {
    const property = this.properties?.get(name);
    return property?.life === this.life ? property : undefined;
  }

  setProperty(name: string, { start, end, references }: DraftValue, location: SourceLocation): void {
    (this.properties ??= new Map()).set(name, { start, end, references, location, life: this.life });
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
  readonly #holders = new Map<string, DraftNode[]>();

  add(label: string, node: DraftNode, location: SourceLocation): void {
    const holders = this.#living(label);
    if (!holders.includes(node)) holders.push(node);
    if (holders.length > MOST_HOLDERS_OF_A_LABEL) {
      throw duplicateLabel(
        label,
        holders.map(({ path }) => path),
        location,
      );
    }
    this.#holders.set(label, holders.sort(byDocumentOrder));
    (node.labels ??= new Map()).set(label, node.life);
  }

  find(label: string): DraftNode | undefined {
    return this.#living(label)[0];
  }

  #living(label: string): DraftNode[] {
    return (
      this.#holders.get(label)?.filter((node) => node.labels?.get(label) === node.life && node.alive) ?? []
    );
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
