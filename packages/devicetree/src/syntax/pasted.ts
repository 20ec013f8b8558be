/** What web pages, PDFs and word processors put in place of plain characters. U+0093 to U+0097 are Windows-1252's. */
const LOOKALIKES = [
  { pattern: /[\u00a0\u2007\u202f]/, name: 'a no-break space', plain: ' ' },
  { pattern: /[\u2000-\u200a\u2028\u2029\u205f\u3000]/, name: 'a typographic space', plain: ' ' },
  { pattern: /[\u200b-\u200d\u2060\ufeff]/, name: 'a zero-width character', plain: '' },
  {
    pattern: /[\u200e\u200f\u202a-\u202e\u2066-\u2069]/,
    name: 'an invisible mark of writing direction',
    plain: '',
  },
  { pattern: /[\u00ad]/, name: 'an invisible soft hyphen', plain: '' },
  { pattern: /[\u0096\u0097\u2010-\u2015\u2212]/, name: 'a typographic dash', plain: '-' },
  { pattern: /[\u0093\u0094\u201c-\u201f\u2033]/, name: 'a typographic quotation mark', plain: '"' },
  { pattern: /[\u0091\u0092\u2018-\u201b\u2032]/, name: 'a typographic apostrophe', plain: "'" },
] as const;

export const LOOKALIKE = new RegExp(
  `[${LOOKALIKES.map(({ pattern }) => pattern.source.slice(1, -1)).join('')}]`,
);

/** What was meant by a pasted character; undefined for any other. */
export function plainFormOf(character: string): string | undefined {
  if (!LOOKALIKE.test(character)) return undefined;
  return LOOKALIKES.find(({ pattern }) => pattern.test(character))?.plain;
}

/** Such as "a no-break space (U+00A0)". */
export function describeCharacter(character: string): string {
  const number = `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
  const plain = character.normalize('NFKC');
  const name =
    LOOKALIKES.find(({ pattern }) => pattern.test(character))?.name ??
    (/^[!-~]+$/.test(plain) ? `a character that only looks like "${plain}"` : 'a character outside ASCII');
  return `${name} (${number})`;
}
