import { syntaxError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import {
  BACKSLASH,
  countNewlines,
  DOUBLE_QUOTE,
  endOfLiteral,
  HASH,
  isSpace,
  NEWLINE,
  SINGLE_QUOTE,
  SLASH,
  STAR,
} from '../syntax/characters.js';
import { plainFormOf } from '../syntax/pasted.js';

/** A stretch of a file without its comments: one directive, or the source between two. */
export interface Piece {
  /** Such as "define", without the `#`. Absent for source. */
  readonly directive: string | undefined;
  readonly text: string;
  readonly line: number;
  /** The pasted characters that were read as plain ones, each with the line of its first use. */
  readonly pasted?: ReadonlyMap<string, number> | undefined;
}

// Any other line that begins with "#" is a property, such as #address-cells.
const DIRECTIVE =
  /#[ \t]*(?:(define|undef|include|ifdef|ifndef|if|elifdef|elifndef|elif|else|endif|error|warning|pragma|line)(?![\w,.-])|(?<=[ \t])(?=\d)|(?=\n))/y;
const DTS_INCLUDE = /\/include\/\s*("[^"\n]*")/y;
const FIRST_NON_ASCII = 0x80;
const CONTINUATION = /\\[ \t]*\n/g;

export function isDirectiveLike(name: string): boolean {
  DIRECTIVE.lastIndex = 0;
  return DIRECTIVE.test(`${name}\n`);
}

function isCurledQuote(text: string, at: number): boolean {
  return text.charCodeAt(at) >= FIRST_NON_ASCII && plainFormOf(text.charAt(at)) === '"';
}

/** Joins continued lines. The line ends that this removes follow the joined line, so later lines keep their numbers. */
function joinContinuedLines(text: string): string {
  let joined = '';
  let at = 0;
  let owed = 0;
  const take = (end: number): void => {
    const lineEnd = owed > 0 ? text.indexOf('\n', at) : -1;
    if (lineEnd >= 0 && lineEnd < end) {
      joined += text.slice(at, lineEnd) + '\n'.repeat(owed);
      at = lineEnd;
      owed = 0;
    }
    joined += text.slice(at, end);
  };
  CONTINUATION.lastIndex = 0;
  for (let match; (match = CONTINUATION.exec(text));) {
    take(match.index);
    at = CONTINUATION.lastIndex;
    owed++;
  }
  take(text.length);
  return joined;
}

/** Splits a file into directives and source. The result depends on no macro, so it can be cached. */
export function scan(source: string, file: string): Piece[] {
  if (source.length > LIMITS.lines && countNewlines(source, 0, source.length) > LIMITS.lines)
    throw pastLimit('lines', { file });
  const text = joinContinuedLines(source);
  const pieces: Piece[] = [];
  let directive: string | undefined;
  let parts: string[] = [];
  let partStart = 0;
  let pieceLine = 1;
  let line = 1;
  let lineIsBlank = true;
  let pasted: Map<string, number> | undefined;

  function endPiece(end: number, next: number): void {
    parts.push(text.slice(partStart, end));
    const joined = parts.join('');
    if (directive !== undefined) pieces.push({ directive, text: joined.trim(), line: pieceLine, pasted });
    else if (pasted || /\S/.test(joined)) pieces.push({ directive, text: joined, line: pieceLine, pasted });
    if (pieces.length > 2 * LIMITS.directives) throw pastLimit('directives', { file, line });
    directive = pasted = undefined;
    parts = [];
    partStart = next;
    pieceLine = line;
  }

  function skipComment(start: number): number {
    const block = text.charCodeAt(start + 1) === STAR;
    const close = text.indexOf(block ? '*/' : '\n', start + 2);
    if (block && close < 0) throw syntaxError('The comment is never closed.', { file, line });
    const end = block ? close + 2 : close < 0 ? text.length : close;
    const newlines = block ? countNewlines(text, start, end) : 0;
    line += newlines;
    if (start > partStart) parts.push(text.slice(partStart, start));
    parts.push(newlines === 0 || directive !== undefined ? ' ' : '\n'.repeat(newlines));
    return (partStart = end);
  }

  function replacePasted(at: number, plain: string): number {
    const character = text.charAt(at);
    if (!(pasted ??= new Map()).has(character)) pasted.set(character, line);
    parts.push(text.slice(partStart, at) + plain);
    return (partStart = at + 1);
  }

  /** Word processors curl one quotation mark of a pair, or both. */
  function skipString(start: number): number {
    const isCurled = text.charCodeAt(start) !== DOUBLE_QUOTE;
    if (isCurled) replacePasted(start, '"');
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === DOUBLE_QUOTE) return at + 1;
      if (code === NEWLINE) break;
      if (code === BACKSLASH) at++;
      else if (isCurled && isCurledQuote(text, at)) return replacePasted(at, '"');
    }
    const end = endOfLiteral(text, start);
    for (let at = start + 1; at < end; at++) if (isCurledQuote(text, at)) return replacePasted(at, '"');
    return end;
  }

  function takeNonAscii(at: number): number {
    const plain = plainFormOf(text.charAt(at));
    if (plain !== ' ' && plain !== '') lineIsBlank = false;
    if (plain === undefined) return at + 1;
    return plain === '"' ? skipString(at) : replacePasted(at, plain);
  }

  function takeDtsInclude(start: number): number {
    DTS_INCLUDE.lastIndex = start;
    const name = DTS_INCLUDE.exec(text)?.[1];
    if (name === undefined) return start + 1;
    const end = DTS_INCLUDE.lastIndex;
    endPiece(start, end);
    pieces.push({ directive: 'include', text: name, line });
    pieceLine = line += countNewlines(text, start, end);
    return end;
  }

  function beginDirective(start: number): number {
    DIRECTIVE.lastIndex = start;
    const match = DIRECTIVE.exec(text);
    if (!match) return start + 1;
    endPiece(start, DIRECTIVE.lastIndex);
    // What is left is a line marker from an earlier run of cpp, or a lone "#".
    directive = match[1] ?? 'line';
    return partStart;
  }

  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at);
    if (code === NEWLINE) {
      line++;
      lineIsBlank = true;
      if (directive !== undefined) endPiece(at, at + 1);
      at++;
    } else if (isSpace(code)) {
      at++;
    } else if (code === SLASH && (text.charCodeAt(at + 1) === STAR || text.charCodeAt(at + 1) === SLASH)) {
      at = skipComment(at);
    } else if (code >= FIRST_NON_ASCII) {
      at = takeNonAscii(at);
    } else {
      if (code === DOUBLE_QUOTE) at = skipString(at);
      else if (code === SINGLE_QUOTE) at = endOfLiteral(text, at);
      else if (code === HASH && lineIsBlank) at = beginDirective(at);
      else if (code === SLASH && directive === undefined) at = takeDtsInclude(at);
      else at++;
      lineIsBlank = false;
    }
  }
  endPiece(text.length, text.length);
  return pieces;
}
