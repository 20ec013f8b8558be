import { readFileSync, statSync } from 'node:fs';
import { errorCode, FirstlightError } from '@firstlight/core';
import { recogniseWrongImage } from './wrong-images.js';

/** Far above the flash of any display bridge. The driver checks the chip's own limit. */
const MAX_IMAGE_BYTES = 64 * 1024 * 1024;

function readWhole(file: string): Buffer {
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

/** Refuses what is known to be something else, unless `anyImage` is set. */
export function readFirmwareImage(file: string, anyImage = false): Uint8Array {
  const image = readWhole(file);
  const wrong = anyImage ? undefined : recogniseWrongImage(image);
  if (!wrong) return image;
  throw new FirstlightError('bad-firmware-image', `${file} is no firmware image: it is ${wrong.what}`, {
    file,
    seen: wrong.what,
    remedy: `${wrong.remedy} If these very bytes belong in the flash, add --any-image.`,
  });
}
