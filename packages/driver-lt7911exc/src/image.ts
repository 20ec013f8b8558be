import { checkImageSize } from '@firstlight/core';

/** The last four bytes of the 64 KiB flash hold the CRC of all before them. */
export const CRC_ADDRESS = 0xfffc;

const POLYNOMIAL = 0x04c11db7;

/** Of each value of the top byte, once its eight bits have been shifted out. */
const REMAINDERS = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x80000000 ? (crc << 1) ^ POLYNOMIAL : crc << 1;
  return crc;
});

export interface Image {
  readonly content: Uint8Array;
  /** Of the content, padded with the 0xff that the erase leaves. */
  readonly crc: number;
}

/** CRC-32/MPEG-2 of little-endian words, which feeds each four bytes in reverse. */
export function crc32(data: Uint8Array): number {
  if (data.length % 4 !== 0) throw new RangeError(`${data.length} bytes are no whole number of words`);
  const words = new DataView(data.buffer, data.byteOffset, data.length);
  let crc = ~0;
  for (let offset = 0; offset < data.length; offset += 4) {
    crc ^= words.getUint32(offset, true);
    for (let byte = 0; byte < 4; byte++) crc = (crc << 8) ^ (REMAINDERS[crc >>> 24] ?? 0);
  }
  return crc >>> 0;
}

/** A file is raw flash content from address 0, with no header by which to tell a wrong one. */
export function readImage(file: Uint8Array): Image {
  checkImageSize(file, CRC_ADDRESS);
  const padded = new Uint8Array(CRC_ADDRESS).fill(0xff);
  padded.set(file);
  return { content: file, crc: crc32(padded) };
}
