import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { NodeMatch } from '../../contracts/plan.js';
import type { Look, Purpose } from './hints.js';

/** "chip" is on the board and has no manifest; "foreign" has ports but nothing to do with displays. */
export type PartKind = 'kernel' | 'bridge' | 'panel' | 'connector' | 'chip' | 'foreign';

/** A device of the port graph. */
export interface Part {
  readonly node: DtNode;
  readonly match: NodeMatch;
  kind: PartKind;
  /** For the kernel's parts. */
  purpose?: Purpose;
  /** For chips. */
  look?: Look;
  /** By port and index, linked or not. */
  readonly ends: End[];
  readonly wires: Wire[];
  inputs: Link[];
  outputs: Link[];
  /** Why a link that leaves it is not followed, to end the sentence "The chain stops here: …". */
  stop?: string;
  readonly problems: Diagnosis[];
}

export interface End {
  readonly part: Part;
  /** Absent where the part is linked by a phandle or as a child. */
  readonly endpoint?: DtNode;
  readonly port: number;
  readonly index: number;
  /** What is wrong with its `remote-endpoint`. */
  fault?: Diagnosis;
}

/** A connection as one of its two parts sees it, before it is known which way the video goes. */
export interface Wire {
  readonly near: End;
  readonly far: End;
  /** Set on both sides of a connection that has a direction from the start. */
  readonly leads?: 'out' | 'in';
}

export interface Link {
  readonly from: End;
  readonly to: End;
  readonly problems: Diagnosis[];
}

export function connect(a: End, b: End, directed = false): void {
  a.part.wires.push({ near: a, far: b, ...(directed && { leads: 'out' }) });
  b.part.wires.push({ near: b, far: a, ...(directed && { leads: 'in' }) });
}

export function isSink({ kind, look }: Part): boolean {
  return kind === 'panel' || kind === 'connector' || look === 'panel' || look === 'connector';
}

export function isOnBoard({ kind }: Part): boolean {
  return kind !== 'kernel' && kind !== 'foreign';
}

export function removeLinks(links: Iterable<Link>): void {
  const gone = new Set(links);
  for (const part of new Set([...gone].flatMap(({ from, to }) => [from.part, to.part]))) {
    part.inputs = part.inputs.filter((link) => !gone.has(link));
    part.outputs = part.outputs.filter((link) => !gone.has(link));
  }
}

/** Adds `value` to the list that `map` holds for `key`. */
export function addTo<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}
