import { checkImageSize, hex } from '@firstlight/core';

export const FLASH_BYTES = 0x40000;
export const PAGE_BYTES = 256;
/** The main firmware comes first. Its last byte is its CRC, in place of whatever the file has there. */
export const MAIN_BYTES = 0x10000;
export const MAIN_CRC_ADDRESS = MAIN_BYTES - 1;
/** Up to 16 follow. Their CRCs are stored nowhere. */
export const BANK_BYTES = 0x3000;

const POLYNOMIAL = 0x31;

export interface Image {
  /** The whole flash, as it has to be afterwards. */
  readonly flash: Uint8Array;
  readonly pageAddresses: readonly number[];
  readonly bankAddresses: readonly number[];
  readonly summary: string;
}

/** Most significant bit first, from 0 and with no final XOR; not the reflected Dallas/Maxim CRC. */
export function crc8(data: Uint8Array): number {
  let crc = 0;
  for (const byte of data) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc & 0x80 ? (crc << 1) ^ POLYNOMIAL : crc << 1) & 0xff;
  }
  return crc;
}

/** From `start`, in steps, to before `end`. */
export function addresses(start: number, end: number, step: number): number[] {
  return Array.from({ length: Math.ceil((end - start) / step) }, (_, index) => start + index * step);
}

/** A file is raw flash content from address 0, with no header by which to tell a wrong one. */
export function readImage(file: Uint8Array): Image {
  checkImageSize(file, FLASH_BYTES);
  const flash = new Uint8Array(FLASH_BYTES).fill(0xff);
  flash.set(file);
  const mainCrc = crc8(flash.subarray(0, MAIN_CRC_ADDRESS));
  flash[MAIN_CRC_ADDRESS] = mainCrc;
  const end = Math.max(file.length, MAIN_BYTES);
  const pageAddresses = addresses(0, end, PAGE_BYTES);
  const bankAddresses = addresses(MAIN_BYTES, end, BANK_BYTES);

  const replaced = file[MAIN_CRC_ADDRESS] ?? mainCrc;
  const replacement = replaced === mainCrc ? '' : ` (replacing ${hex(replaced)} at ${hex(MAIN_CRC_ADDRESS)})`;
  const bankCrcs = bankAddresses.map((start) => hex(crc8(flash.subarray(start, start + BANK_BYTES))));
  const banks = bankCrcs.length > 0 ? `bank CRC-8 ${bankCrcs.join(' ')}` : 'no banks';
  const summary = `${file.length} bytes in ${pageAddresses.length} pages, main CRC-8 ${hex(mainCrc)}${replacement}, ${banks}`;
  return { flash, pageAddresses, bankAddresses, summary };
}
