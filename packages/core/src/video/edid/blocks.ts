export const BLOCK_BYTES = 128;
/** The base block and 255 extensions: all that DDC can address. */
export const MAX_EDID_BYTES = 256 * BLOCK_BYTES;
export const HEADER = [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];
export const CTA_EXTENSION = 0x02;

const VERSION = 18;
const EXTENSION_COUNT = 126;
const EXTENSION_OVERRIDE_TAG = 0x78;

/** A little-endian number of `length` bytes. Bytes past the end read as 0, like a field that was left out. */
export function read(bytes: Uint8Array, offset: number, length = 1): number {
  let value = 0;
  for (let index = length - 1; index >= 0; index--) value = value * 256 + (bytes[offset + index] ?? 0);
  return value;
}

/** Bits `high` down to `low` of a number, as the standards write them. */
export function bits(value: number, high: number, low = high): number {
  return (value >> low) & ((1 << (high - low + 1)) - 1);
}

/** The positions of the set bits of a bitmap, counting each byte from the given end. */
export function setBits(bitmap: Uint8Array, from: 'lsb' | 'msb'): number[] {
  return Array.from({ length: bitmap.length * 8 }, (_, position) => position).filter((position) =>
    bits(read(bitmap, position >> 3), from === 'lsb' ? position % 8 : 7 - (position % 8)),
  );
}

/** Consecutive records of one size. An incomplete last one is left out. */
export function records(bytes: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );
}

/** The byte that brings the sum of `bytes` to a multiple of 256. */
export function checksumOf(bytes: Iterable<number>): number {
  let sum = 0;
  for (const byte of bytes) sum += byte;
  return -sum & 0xff;
}

/** Also true of a header that is cut short. */
export function beginsLikeEdid(bytes: Uint8Array): boolean {
  return bytes.subarray(0, HEADER.length).every((byte, index) => byte === HEADER[index]);
}

function checksumFault(block: Uint8Array): string | undefined {
  const [seen, expected] = [read(block, BLOCK_BYTES - 1), checksumOf(block.subarray(0, BLOCK_BYTES - 1))];
  const hex = (byte: number): string => `0x${byte.toString(16).padStart(2, '0')}`;
  return seen === expected ? undefined : `its checksum is ${hex(seen)} and should be ${hex(expected)}`;
}

/** Why the bytes do not begin with a usable base block, if they do not. */
export function baseBlockFault(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0) return 'it is empty';
  if (!beginsLikeEdid(bytes)) return 'it does not begin with the header 00 ff ff ff ff ff ff 00';
  if (bytes.length < BLOCK_BYTES)
    return `it is truncated after ${bytes.length} of at least ${BLOCK_BYTES} bytes`;
  const version = read(bytes, VERSION);
  return (
    checksumFault(bytes) ?? (version === 1 ? undefined : `its version is ${version}, and only 1 is known`)
  );
}

/** Why an extension block cannot be used, if it cannot. */
export function extensionFault(block: Uint8Array): string | undefined {
  if (block.length < BLOCK_BYTES) return `it is truncated after ${block.length} of ${BLOCK_BYTES} bytes`;
  if (block.every((byte) => byte === block[0])) return 'it is blank';
  // A monitor that ignores the segment pointer answers with its first block again.
  if (beginsLikeEdid(block)) return 'it is another base block';
  return checksumFault(block);
}

export function blockAt(bytes: Uint8Array, index: number): Uint8Array {
  return bytes.subarray(index * BLOCK_BYTES, (index + 1) * BLOCK_BYTES);
}

/**
 * How many extensions an EDID announces, judging by the blocks at hand. To spare old sources, an HDMI 2.1 sink
 * announces one in its base block, and gives the true count in the first data block of that extension.
 */
export function extensionCount(bytes: Uint8Array): number {
  const announced = read(bytes, EXTENSION_COUNT);
  const first = blockAt(bytes, 1);
  const [tag, revision = 0, dataEnd = 0, , header = 0, extendedTag, count = 0] = first;
  const isOverridden =
    announced > 0 &&
    tag === CTA_EXTENSION &&
    revision >= 3 &&
    dataEnd >= 7 &&
    bits(header, 7, 5) === 7 &&
    bits(header, 4, 0) >= 2 &&
    extendedTag === EXTENSION_OVERRIDE_TAG &&
    count > 0 &&
    extensionFault(first) === undefined;
  return isOverridden ? count : announced;
}
