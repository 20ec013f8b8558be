import type { SourceLocation } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { withBootArguments } from '../parameters/values.js';
import { bareName, propertiesOf, type DtNode } from '../tree/node.js';
import { isPhandleProperty } from '../tree/phandles.js';
import type { Property } from '../tree/properties.js';
import { readCell } from '../tree/values.js';
import type { Link } from './ledger.js';
import { malformed, type Overlay } from './overlay.js';
import type { Resolution } from './resolve.js';

export interface Staged extends Property {
  readonly links?: readonly Link[];
  /** Where it holds phandles of the overlay's own nodes. */
  readonly localOffsets?: readonly number[];
}

export const ACTIVE = '__overlay__';
export const DORMANT = '__dormant__';
const PRESERVE_PHANDLE = 'dtoverlay,preserve-phandle';

/** A node of an overlay, resolved for one board. Parameters and the overlay's own fragments may still change it. */
export class Part {
  readonly properties = new Map<string, Staged>();
  readonly children: Part[] = [];
  parent: Part | undefined;
  /** The part of the same overlay that has taken its content. */
  mergedInto: Part | undefined;
  #name: string;
  #childrenByName: Map<string, Part> | undefined;

  constructor(readonly origin: DtNode) {
    this.#name = origin.name;
  }

  get name(): string {
    return this.#name;
  }

  get location(): SourceLocation | undefined {
    return this.origin.location;
  }

  get phandle(): number | undefined {
    const property = this.properties.get('phandle') ?? this.properties.get('linux,phandle');
    return property && readCell(property.value, 0);
  }

  rename(name: string): void {
    this.#name = name;
    if (this.parent) this.parent.#childrenByName = undefined;
  }

  /** As in a boot loader, the name may leave out the unit address. */
  child(name: string): Part | undefined {
    if (!this.#childrenByName) {
      this.#childrenByName = new Map();
      for (const child of this.children) this.#index(child);
    }
    return this.#childrenByName.get(name);
  }

  get content(): Part | undefined {
    return this.children.find(({ name }) => name === ACTIVE);
  }

  adopt(child: Part): void {
    child.parent = this;
    this.children.push(child);
    this.#index(child);
  }

  #index(child: Part): void {
    const index = this.#childrenByName;
    if (index?.get(child.name)?.name !== child.name) index?.set(child.name, child);
    if (!index?.has(bareName(child.name))) index?.set(bareName(child.name), child);
  }
}

/** Raspberry Pi's loader skips a fragment of any other name. */
export function isPiFragmentName(name: string): boolean {
  return /^fragment[@-]/.test(name);
}

/** The properties that Raspberry Pi's loader gives to a node, which has `present`. */
export function* mergedOnPi(
  part: Part,
  isContent: boolean,
  present: (name: string) => Uint8Array | undefined,
): Generator<[string, Staged]> {
  const keepsPhandle = !isContent || part.properties.has(PRESERVE_PHANDLE);
  for (const [name, property] of part.properties) {
    if (name === 'name' || name === PRESERVE_PHANDLE || (isPhandleProperty(name) && !keepsPhandle)) continue;
    if (name !== 'bootargs') yield [name, property];
    else {
      const value = withBootArguments(present(name), property.value);
      yield [name, { value, location: property.location }];
    }
  }
}

/** A working copy of an overlay. */
export class Stage {
  readonly root: Part;
  readonly #byOrigin = new Map<DtNode | undefined, Part>();
  readonly #byPhandle = new Map<number | undefined, Part>();

  constructor(
    private readonly overlay: Overlay,
    private readonly resolution: Resolution,
  ) {
    this.root = this.#copy(overlay.tree.root);
    this.#byPhandle.delete(undefined);
  }

  byPhandle(phandle: number): Part | undefined {
    return this.#byPhandle.get(phandle);
  }

  /** Where the node that the overlay's file has at this path is now. */
  byPath(path: string): Part | undefined {
    return latest(this.#byOrigin.get(this.overlay.tree.find(path)));
  }

  /** Raspberry Pi's first pass: merges each active fragment whose target is a node of the overlay itself. */
  mergeInnerFragments(): void {
    for (const fragment of this.root.children) {
      const { content, name, properties } = fragment;
      const cell = properties.get('target');
      if (!content || !cell || cell.links?.length || !isPiFragmentName(name)) continue;
      const target = properties.has('target-path')
        ? undefined
        : latest(this.byPhandle(readCell(cell.value, 0)));
      if (!target) continue;
      let depth = 0;
      for (let above: Part | undefined = target; above; above = above.parent, depth++) {
        if (above === content) throw malformed(this.overlay, `${name} is its own target`, cell.location);
      }
      mergeParts(content, target, depth, true);
      content.rename(DORMANT);
    }
  }

  #copy(node: DtNode): Part {
    const part = new Part(node);
    for (const [name, property] of propertiesOf(node))
      part.properties.set(name, this.resolution.resolved(property));
    this.#byOrigin.set(node, part);
    if (!this.#byPhandle.has(part.phandle)) this.#byPhandle.set(part.phandle, part);
    for (const child of node.children) part.adopt(this.#copy(child));
    return part;
  }
}

function latest(part: Part | undefined): Part | undefined {
  while (part?.mergedInto) part = part.mergedInto;
  return part;
}

function mergeParts(source: Part, target: Part, depth: number, isContent: boolean): void {
  if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', source.location);
  const present = (name: string): Uint8Array | undefined => target.properties.get(name)?.value;
  for (const [name, property] of mergedOnPi(source, isContent, present))
    target.properties.set(name, property);
  source.mergedInto = target;
  for (const child of source.children) {
    const existing = target.child(child.name);
    if (existing) mergeParts(child, existing, depth + 1, false);
    else target.adopt(child);
  }
}
