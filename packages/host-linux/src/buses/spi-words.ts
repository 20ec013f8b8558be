import type { SpiPart } from '@firstlight/core';

/** Words of one size that go one way. */
export interface WordRun {
  readonly bits: number;
  readonly isRead: boolean;
  /** Zeros for a read. */
  readonly words: readonly number[];
}

export function runOf(part: SpiPart): WordRun {
  return 'write' in part
    ? { bits: part.bits, isRead: false, words: part.write }
    : { bits: part.bits, isRead: true, words: new Array<number>(part.readLength).fill(0) };
}

/** The kernel wants each word right-aligned in 1, 2 or 4 bytes of the processor's own order. */
export function wordArray({ bits, words }: WordRun): Uint8Array | Uint16Array | Uint32Array {
  if (bits <= 8) return Uint8Array.from(words);
  return bits <= 16 ? Uint16Array.from(words) : Uint32Array.from(words);
}

/** Joins neighbours that `belongTogether`, since each transfer of a message costs a whole DMA unit of its buffer. */
function joined(runs: readonly WordRun[], belongTogether: (a: WordRun, b: WordRun) => boolean): WordRun[][] {
  const groups: WordRun[][] = [];
  for (const run of runs.filter(({ words }) => words.length > 0)) {
    const group = groups.at(-1);
    if (group?.[0] && belongTogether(group[0], run)) group.push(run);
    else groups.push([run]);
  }
  return groups;
}

/** The same frame in as few transfers as its word sizes allow. */
export function asWords(runs: readonly WordRun[]): WordRun[] {
  return joined(runs, (a, b) => a.bits === b.bits && a.isRead === b.isRead).flatMap((group) =>
    group[0] ? [{ ...group[0], words: group.flatMap(({ words }) => words) }] : [],
  );
}

/** The bits in the order in which they pass on the wire. */
function wireBits({ bits, words }: WordRun, lsbFirst: boolean): number[] {
  return words.flatMap((word) =>
    Array.from({ length: bits }, (_, index) => (word >>> (lsbFirst ? index : bits - 1 - index)) & 1),
  );
}

function wordsFrom(wire: readonly number[], bits: number, lsbFirst: boolean): number[] {
  return Array.from({ length: wire.length / bits }, (_, index) => {
    const word = wire.slice(index * bits, (index + 1) * bits);
    return (lsbFirst ? word.reverse() : word).reduce((value, bit) => value * 2 + bit, 0);
  });
}

/** The same bits as bytes. Undefined if that needs padding, which a chip could take for the start of a word. */
export function asBytes(runs: readonly WordRun[], lsbFirst: boolean): WordRun[] | undefined {
  const result: WordRun[] = [];
  for (const group of joined(runs, (a, b) => a.isRead === b.isRead)) {
    const wire = group.flatMap((run) => wireBits(run, lsbFirst));
    if (wire.length % 8 !== 0) return undefined;
    result.push({ bits: 8, isRead: group[0]?.isRead ?? false, words: wordsFrom(wire, 8, lsbFirst) });
  }
  return result;
}

/** Deals what was `received` out to the reads that were `asked` for. */
export function dealReads(
  asked: readonly WordRun[],
  received: readonly WordRun[],
  lsbFirst: boolean,
): number[][] {
  const wire = received.flatMap((run) => (run.isRead ? wireBits(run, lsbFirst) : []));
  return asked
    .filter(({ isRead }) => isRead)
    .map(({ bits, words }) => wordsFrom(wire.splice(0, bits * words.length), bits, lsbFirst));
}
