const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const HIGH_BYTE = /[\x80-\xff]/;
const SHORT_TEXT_BYTES = 256;
const UTF16_SAMPLE_BYTES = 512;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The length of the well-formed UTF-8 sequence at `at`, or 0. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at] ?? 0;
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  // The second byte rules out long forms, surrogates, and what lies above U+10FFFF.
  const second = bytes[at + 1] ?? 0;
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return 0;
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let next = 2; next < length; next++) if (((bytes[at + next] ?? 0) & 0xc0) !== 0x80) return 0;
  return length;
}

/** UTF-8, in which each stray byte is Latin-1: an old comment must not spoil the strings around it. */
export function decodeUtf8(bytes: Uint8Array): string {
  if (bytes.length <= SHORT_TEXT_BYTES) {
    // Most strings of a tree are short and ASCII, and making a Buffer for each would be most of the work.
    const ascii = Reflect.apply(String.fromCharCode, undefined, bytes) as string;
    if (!HIGH_BYTE.test(ascii)) return ascii;
  }
  const text = asBuffer(bytes).toString('utf8');
  if (!text.includes('\ufffd')) return text;
  const repaired = Buffer.alloc(bytes.length * 2);
  let length = 0;
  for (let at = 0; at < bytes.length;) {
    const end = at + sequenceLength(bytes, at);
    if (end === at) {
      const stray = bytes[at++] ?? 0;
      repaired[length++] = 0xc0 | (stray >> 6);
      repaired[length++] = 0x80 | (stray & 0x3f);
    }
    while (at < end) repaired[length++] = bytes[at++] ?? 0;
  }
  return repaired.toString('utf8', 0, length);
}

function utf16Order(bytes: Uint8Array): 'little' | 'big' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  // Without a mark, text that is mostly ASCII shows its order by where the zeros stand.
  const units = Math.min(bytes.length, UTF16_SAMPLE_BYTES) >> 1;
  let little = 0;
  let big = 0;
  for (let at = 0; at < units * 2; at += 2) {
    if (bytes[at] !== 0 && bytes[at + 1] === 0) little++;
    if (bytes[at] === 0 && bytes[at + 1] !== 0) big++;
  }
  if (little * 2 > units) return 'little';
  return big * 2 > units ? 'big' : undefined;
}

/** Drops a byte-order mark and turns every line end into `\n`. */
export function normaliseText(text: string): string {
  const bare = text.startsWith('\ufeff') ? text.slice(1) : text;
  if (!bare.includes('\r')) return bare;
  // In place, since replace() needs hundreds of megabytes for millions of lines.
  const bytes = Buffer.from(bare);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED) at++;
    bytes[length++] = byte === CARRIAGE_RETURN ? LINE_FEED : byte;
  }
  return bytes.toString('utf8', 0, length);
}

/**
 * Decodes a text file however an editor saved it: UTF-8 or UTF-16, with or without a byte-order mark.
 * Bytes that are no UTF-8 are read as Latin-1. Every line end becomes `\n`.
 */
export function decodeText(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  if (order === undefined) {
    const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    return normaliseText(decodeUtf8(marked ? bytes.subarray(3) : bytes));
  }
  const units = asBuffer(bytes.subarray(0, bytes.length & ~1));
  return normaliseText((order === 'big' ? Buffer.from(units).swap16() : units).toString('utf16le'));
}

// A name that is no UTF-8 keeps each high byte as a lone surrogate, so that it is written back unchanged.
const RAW_BYTE_BASE = 0xdc00;

/** `raw` has one character for each byte of the name. */
export function decodeName(raw: string): string {
  if (!HIGH_BYTE.test(raw)) return raw;
  const text = Buffer.from(raw, 'latin1').toString('utf8');
  if (Buffer.from(text).toString('latin1') === raw) return text;
  return raw.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(RAW_BYTE_BASE + byte.charCodeAt(0)));
}

export function encodeName(name: string): Uint8Array {
  return Buffer.from(name, /[\udc80-\udcff]/u.test(name) ? 'latin1' : 'utf8');
}
