const UTF8_RUN =
  /(?:[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}){1,256}/g;
const UTF16_SAMPLE_BYTES = 512;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** UTF-8, in which each stray byte is Latin-1: an old comment must not spoil the strings around it. */
export function decodeUtf8(bytes: Uint8Array): string {
  const buffer = asBuffer(bytes);
  const text = buffer.toString('utf8');
  if (!text.includes('\ufffd')) return text;
  return buffer.toString('latin1').replace(UTF8_RUN, (run) => Buffer.from(run, 'latin1').toString('utf8'));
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
  return bare.includes('\r') ? bare.replace(/\r\n?/g, '\n') : bare;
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
  if (!/[\x80-\xff]/.test(raw)) return raw;
  const text = Buffer.from(raw, 'latin1').toString('utf8');
  if (Buffer.from(text).toString('latin1') === raw) return text;
  return raw.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(RAW_BYTE_BASE + byte.charCodeAt(0)));
}

export function encodeName(name: string): Uint8Array {
  return Buffer.from(name, /[\udc80-\udcff]/u.test(name) ? 'latin1' : 'utf8');
}
