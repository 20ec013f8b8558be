/** One bit for each character that occurs, some characters sharing a bit. */
function lettersOf(text: string): number {
  let letters = 0;
  for (let at = 0; at < text.length; at++) letters |= 1 << text.charCodeAt(at);
  return letters;
}

function countBits(bits: number): number {
  let count = 0;
  for (let rest = bits; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/**
 * False if two names are certainly more than `edits` apart, since an edit brings or takes one letter at most. It
 * spares working out the distance for nearly every pair.
 */
export function mayBeWithin(a: string, b: string, edits: number): boolean {
  if (Math.abs(a.length - b.length) > edits) return false;
  const [inA, inB] = [lettersOf(a), lettersOf(b)];
  return countBits(inA & ~inB) <= edits && countBits(inB & ~inA) <= edits;
}
