import { readFileSync, statSync } from 'node:fs';
import { errorCode, FirstlightError } from '@firstlight/core';

/** Far above the flash of any display bridge. The driver checks the chip's own limit. */
const MAX_IMAGE_BYTES = 64 * 1024 * 1024;

export function readFirmwareImage(file: string): Uint8Array {
  let why: string;
  try {
    const stats = statSync(file);
    if (stats.isFile() && stats.size <= MAX_IMAGE_BYTES) return readFileSync(file);
    why = stats.isFile() ? `it is larger than ${MAX_IMAGE_BYTES} bytes` : 'it is no regular file';
  } catch (error) {
    why =
      errorCode(error) === 'ENOENT'
        ? 'it does not exist'
        : `it cannot be read (${errorCode(error) ?? 'unknown error'})`;
  }
  throw new FirstlightError('bad-firmware-image', `${file} is no firmware image: ${why}`, { file });
}
