export const NEWLINE = 0x0a;
export const SPACE = 0x20;
export const DOUBLE_QUOTE = 0x22;
export const HASH = 0x23;
export const SINGLE_QUOTE = 0x27;
export const STAR = 0x2a;
export const SLASH = 0x2f;
export const BACKSLASH = 0x5c;

export function isSpace(code: number): boolean {
  return code === SPACE || (code >= 0x09 && code <= 0x0d);
}

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** A letter, a digit or an underscore. */
export function isWord(code: number): boolean {
  return (code >= 0x61 && code <= 0x7a) || isDigit(code) || (code >= 0x41 && code <= 0x5a) || code === 0x5f;
}

export function endOfWord(text: string, at: number): number {
  while (at < text.length && isWord(text.charCodeAt(at))) at++;
  return at;
}

const CHARACTER_LITERAL = /'(?:[^\\'\n]|\\.[0-9a-fA-F]{0,2})'/y;

/**
 * The end of the string or character that opens at `at`, as the C preprocessor sees it: an unclosed string
 * ends with its line, and a lone apostrophe is just that.
 */
export function endOfLiteral(text: string, at: number): number {
  if (text.charCodeAt(at) === SINGLE_QUOTE) {
    CHARACTER_LITERAL.lastIndex = at;
    return CHARACTER_LITERAL.test(text) ? CHARACTER_LITERAL.lastIndex : at + 1;
  }
  for (at++; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === DOUBLE_QUOTE) return at + 1;
    if (code === NEWLINE) return at;
    if (code === BACKSLASH) at++;
  }
  return text.length;
}

export function countNewlines(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if (text.charCodeAt(at) === NEWLINE) count++;
  return count;
}
