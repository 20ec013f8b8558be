import {
  beginsLikeEdid,
  blankByteOf,
  BLOCK_BYTES,
  extensionCount,
  HEADER,
  MAX_EDID_BYTES,
} from './blocks.js';

/** Spaces, commas and short comments. Bounded, so that searching stays linear. */
const GAP = /(?:[\s,]|\/\*[^*]{0,80}\*\/|\/\/.{0,80}\n){0,32}/;
/** The first row of a dump: a zero offset, then the header, which plain hexdump prints as little-endian words. */
const FIRST_DUMP_ROW =
  /^[ \t]*(?:0x|\+)?(?:0+:|0{4,}(?=\s))[ \t]+(?:00(?: ?ff){6} ?00|(ff00 ffff ffff 00ff))/m;
const ANY_FIRST_DUMP_ROW = /^[ \t]*(?:0x|\+)?(?:0+:|0{4,8}(?=\s))[ \t]+[\da-f]{2,4}\b/m;

interface HexRun {
  readonly bytes: number[];
  /** What follows the last byte and its separators. */
  readonly rest: string;
}

/** The bytes with which a line begins: "00ff", "00 ff", "0x00, 0xff" or "\x00\xff". */
function leadingHex(line: string): HexRun {
  const token = /[\s,]*(?:(?:0x|\\x)([\da-f]{1,2})|([\da-f]{2,}))(?!\w)/y;
  const bytes: number[] = [];
  let end = 0;
  for (let match = token.exec(line); match && bytes.length <= MAX_EDID_BYTES; match = token.exec(line)) {
    const digits = match[2] ?? match[1]?.padStart(2, '0') ?? '';
    for (const byte of Buffer.from(digits, 'hex')) bytes.push(byte);
    end = token.lastIndex - (digits.length % 2);
    // Half a byte is missing, so nothing after it can be placed.
    if (digits.length % 2) break;
  }
  return {
    bytes,
    rest: line
      .slice(end)
      .replace(/^[\s,\\]+/, '')
      .trimEnd(),
  };
}

/** Rows of offset, bytes and perhaps the same bytes as characters: xxd, hexdump, od and i2cdump. */
function parseDump(lines: readonly string[], swapped: boolean): number[] {
  const bytes: number[] = [];
  let row: number[] = [];
  let dataEnd: number | undefined;
  let radix: number | undefined;
  let repeats = false;
  for (const line of lines) {
    if (line.trim() === '') continue;
    if (line.trim() === '*') {
      repeats = true;
      continue;
    }
    const [label, digits = ''] = /^\s*(?:0x|\+)?([\da-f]+):?(?!\S)/.exec(line) ?? [];
    if (label === undefined) break;
    // The characters of the first row begin with a dot, which shows where the bytes end in all rows.
    dataEnd ??= line.trimEnd().length - leadingHex(line.slice(label.length)).rest.length;
    if (bytes.length > 0) radix ??= [16, 8, 10].find((base) => parseInt(digits, base) === bytes.length);
    const offset = parseInt(digits, radix ?? 16);
    while (repeats && row.length > 0 && bytes.length < offset && bytes.length <= MAX_EDID_BYTES) {
      for (const byte of row) bytes.push(byte);
    }
    if (offset !== bytes.length) break;
    repeats = false;
    row = leadingHex(line.slice(label.length, dataEnd)).bytes;
    for (const byte of row) bytes.push(byte);
  }
  return swapped ? bytes.map((byte, index) => bytes[index ^ 1] ?? byte) : bytes;
}

/** A row that a "*" repeats, with no offset to say how often. */
interface Gap {
  readonly at: number;
  readonly row: readonly number[];
}

/** The length that the EDID announces tells the size of one gap, but not how several share it. */
function fillGaps(bytes: number[], gaps: readonly Gap[]): number[] | 'ambiguous' {
  const [gap, another] = gaps;
  if (!gap) return bytes;
  const announced = (extensionCount(Uint8Array.from(bytes)) + 1) * BLOCK_BYTES;
  if (gap.at >= announced) return bytes.slice(0, announced);
  const missing = announced - bytes.length;
  if (another || gap.at < BLOCK_BYTES || missing <= 0 || missing % gap.row.length !== 0) return 'ambiguous';
  const filling = Array.from({ length: missing / gap.row.length }, () => gap.row).flat();
  return [...bytes.slice(0, gap.at), ...filling, ...bytes.slice(gap.at)];
}

/**
 * Lines of bytes, the first of which starts at `column`. A log or markup puts text of the same width before
 * each line, and the same text after it. Any other text ends the bytes.
 */
function parseRun(text: string, column: number): number[] | 'ambiguous' {
  const [first = '', ...lines] = text.replace(/\/\*[^]*?(?:\*\/|$)|(?:\/\/|#).*/g, '').split('\n');
  const { bytes, rest: closing } = leadingHex(first);
  if (/^[\da-f]/.test(closing)) return bytes;
  const closingShape = closing.replace(/\d/g, '0');
  // Digits aside, so that </BLOCK1> closes a line as </BLOCK0> did.
  const closes = ({ rest }: HexRun): boolean => rest.replace(/\d/g, '0') === closingShape;
  const gaps: Gap[] = [];
  let row = [...bytes];
  for (const line of lines) {
    if (line.trim() === '') continue;
    if (line.trim() === '*') {
      gaps.push({ at: bytes.length, row });
      continue;
    }
    const whole = leadingHex(line);
    const indented = leadingHex(line.slice(column));
    const isLabelled = whole.rest !== '' && indented.bytes.length > 0 && closes(indented);
    const run = isLabelled && /\W/.test(line.charAt(column - 1)) ? indented : whole;
    row = run.bytes;
    for (const byte of row) bytes.push(byte);
    if ((run.rest !== '' && !closes(run)) || bytes.length > MAX_EDID_BYTES) break;
  }
  return fillGaps(bytes, gaps);
}

function runAt(text: string, start: number): Uint8Array | 'ambiguous' {
  const bytes = parseRun(text.slice(start), start - text.lastIndexOf('\n', start) - 1);
  return bytes === 'ambiguous' ? bytes : Uint8Array.from(bytes);
}

const dumpAt = (text: string, start: number, swapped: boolean): Uint8Array =>
  Uint8Array.from(parseDump(text.slice(start).split('\n'), swapped));

function parseIntact(text: string): Uint8Array | 'ambiguous' | undefined {
  const dump = FIRST_DUMP_ROW.exec(text);
  const header = String.raw`(?:0x00?|(?:\\x)?00)(?:${GAP.source}(?:0x|\\x)?ff){6}${GAP.source}(?:0x0|(?:\\x)?00)`;
  const start = text.search(new RegExp(header));
  if (dump && (start < 0 || dump.index <= start)) return dumpAt(text, dump.index, dump[1] !== undefined);
  // The zeros of an offset are no part of a header.
  const row = ANY_FIRST_DUMP_ROW.exec(text);
  const isOffset = row && start >= row.index && start < row.index + row[0].search(/\s\w+$/);
  return start < 0 || isOffset ? undefined : runAt(text, start);
}

/** With no whole header to look for, the first bytes of the text have to be a damaged or a blank EDID. */
function parseDamaged(text: string): Uint8Array | 'ambiguous' | undefined {
  const isWanted = (bytes: Uint8Array): boolean =>
    bytes.length >= HEADER.length && (beginsLikeEdid(bytes) || blankByteOf(bytes) !== undefined);
  const dump = ANY_FIRST_DUMP_ROW.exec(text);
  if (dump) {
    // Only plain hexdump prints words after an offset with no colon.
    const bytes = dumpAt(text, dump.index, /^[^:]*\s\w{4}$/.test(dump[0]));
    if (isWanted(bytes)) return bytes;
  }
  const byte = String.raw`(?:0x[\da-f]{1,2}\b|(?:\\x)?[\da-f]{2})`;
  const start = text.search(new RegExp(String.raw`(?<!\w)${byte}(?:${GAP.source}${byte}){7}`));
  if (start < 0) return undefined;
  const bytes = runAt(text, start);
  if (bytes !== 'ambiguous') return isWanted(bytes) ? bytes : undefined;
  // However often a blank row repeats, it stays blank.
  const shown = runAt(
    text.replace(/^[ \t]*\*[ \t]*$/gm, (star) => ' '.repeat(star.length)),
    start,
  );
  if (shown === 'ambiguous' || !isWanted(shown)) return undefined;
  return blankByteOf(shown) === undefined ? bytes : shown;
}

/** The bytes of the first EDID in some text, if it holds one; "ambiguous" if rows are left out and not counted. */
export function parseHexText(source: string): Uint8Array | 'ambiguous' | undefined {
  const text = source.toLowerCase();
  return parseIntact(text) ?? parseDamaged(text);
}
