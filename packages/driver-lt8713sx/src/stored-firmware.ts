import { FirstlightError } from '@firstlight/core';
import { BANK_CRC_MS, type Flash, MAIN_CRC_MS } from './flash.js';
import { BANK_BYTES, crc8, MAIN_BYTES } from './image.js';

const LAST_RANGE = MAIN_BYTES - BANK_BYTES;

/**
 * Whether the main firmware agrees with its stored CRC, without which the hub does not start. No register says so, but
 * the chip computes the CRC of any range, and that of data followed by its own CRC is 0. The MCU has to be halted.
 */
export async function holdsFirmware(flash: Flash): Promise<boolean> {
  const crcOf = async (address: number, length: number, waitMs: number): Promise<number> => {
    const crc = await flash.crcOf(address, length, waitMs);
    await flash.disableWrites();
    await flash.resetFifo();
    return crc;
  };
  const whole = await crcOf(0, MAIN_BYTES, MAIN_CRC_MS);
  if (whole === 0) return true;

  // The vendor never asks for that length, so the answer alone must not darken a screen. Two ranges, each with and
  // without the stored CRC, have to differ by the same last byte.
  const main = await crcOf(0, MAIN_BYTES - 1, MAIN_CRC_MS);
  const wholeTail = await crcOf(LAST_RANGE, BANK_BYTES, BANK_CRC_MS);
  const tail = await crcOf(LAST_RANGE, BANK_BYTES - 1, BANK_CRC_MS);
  const isStuck = new Set([whole, main, wholeTail, tail]).size === 1;
  if (!isStuck && (whole ^ wholeTail) === crc8(Uint8Array.of(main ^ tail))) return false;
  throw new FirstlightError('firmware-unchecked', 'its CRCs contradict each other');
}
