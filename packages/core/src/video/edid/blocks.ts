export const BLOCK_BYTES = 128;
/** The base block and 255 extensions: all that DDC can address. */
export const MAX_EDID_BYTES = 256 * BLOCK_BYTES;
export const HEADER = [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];
export const CTA_EXTENSION = 0x02;

const MAX_WRONG_HEADER_BYTES = 2;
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

const hex = (byte: number): string => `0x${byte.toString(16).padStart(2, '0')}`;

export function wrongHeaderBytes(bytes: ArrayLike<number>): number {
  return HEADER.filter((byte, index) => index < bytes.length && bytes[index] !== byte).length;
}

/** Also true of a header that is cut short, or damaged as far as Linux mends it. */
export function beginsLikeEdid(bytes: ArrayLike<number>): boolean {
  return wrongHeaderBytes(bytes) <= (bytes.length < HEADER.length ? 0 : MAX_WRONG_HEADER_BYTES);
}

/** 0x00 or 0xff, if the first block holds nothing else. */
export function blankByteOf(bytes: Uint8Array): number | undefined {
  const block = blockAt(bytes, 0);
  return [0x00, 0xff].find((blank) => block.length >= HEADER.length && block.every((byte) => byte === blank));
}

function checksumFault(block: Uint8Array): string | undefined {
  const [seen, expected] = [read(block, BLOCK_BYTES - 1), checksumOf(block.subarray(0, BLOCK_BYTES - 1))];
  return seen === expected ? undefined : `its checksum is ${hex(seen)} and should be ${hex(expected)}`;
}

/** A checksum may have been made before the header was damaged, or after. */
export function baseChecksumFault(bytes: Uint8Array): string | undefined {
  const mended = Uint8Array.of(...HEADER, ...bytes.subarray(HEADER.length, BLOCK_BYTES));
  return checksumFault(bytes) && checksumFault(mended);
}

/** Why the bytes do not begin with a usable base block, if they do not. A wrong checksum alone is no reason. */
export function baseBlockFault(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0) return 'it is empty';
  const blank = blankByteOf(bytes);
  if (blank !== undefined)
    return `every byte is ${hex(blank)}, as from a blank EEPROM, or when nothing answers on DDC`;
  if (!beginsLikeEdid(bytes)) return 'it does not begin with the header 00 ff ff ff ff ff ff 00';
  if (bytes.length < BLOCK_BYTES)
    return `it is truncated after ${bytes.length} of at least ${BLOCK_BYTES} bytes`;
  // A bus reads 0xff once the monitor has stopped answering, and that would pass for a timing.
  const answered = blockAt(bytes, 0).findLastIndex((byte) => byte !== 0xff) + 1;
  if (answered < EXTENSION_COUNT && baseChecksumFault(bytes) !== undefined)
    return `it breaks off after ${answered} bytes, and the rest is 0xff`;
  const version = read(bytes, VERSION);
  return version === 1 ? undefined : `its version is ${version}, and only 1 is known`;
}

/** Why an extension block cannot be used, if it cannot. */
export function extensionFault(block: Uint8Array): string | undefined {
  if (block.length < BLOCK_BYTES) return `it is truncated after ${block.length} of ${BLOCK_BYTES} bytes`;
  if (block.every((byte) => byte === block[0])) return 'it is blank';
  // A monitor that ignores the segment pointer answers with its first block again.
  if (beginsLikeEdid(block) && read(block, VERSION) === 1) return 'it is another base block';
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
