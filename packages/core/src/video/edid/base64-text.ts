import { beginsLikeEdid, blankByteOf, BLOCK_BYTES } from './blocks.js';

/** The header, in either alphabet. */
const HEADER = /AP[/_]{7}w/;
const RUN = /^[\w+/\s-]*/;

/** The bytes of the first EDID that some text holds as base64. A damaged or blank one has to open the text. */
export function parseBase64Text(source: string): Uint8Array | undefined {
  // JSON may escape its slashes.
  const text = source.replaceAll('\\/', '/');
  const start = text.search(HEADER);
  const bytes = new Uint8Array(Buffer.from(RUN.exec(text.slice(Math.max(start, 0)))?.[0] ?? '', 'base64'));
  if (start >= 0) return bytes;
  return bytes.length >= BLOCK_BYTES && (beginsLikeEdid(bytes) || blankByteOf(bytes) !== undefined)
    ? bytes
    : undefined;
}
