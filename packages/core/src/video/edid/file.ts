import { closeSync, openSync, readSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { decodeText } from '@firstlight/devicetree';
import { errorCode, FirstlightError } from '../../contracts/diagnosis.js';
import { parseBase64Text } from './base64-text.js';
import { beginsLikeEdid, blankByteOf } from './blocks.js';
import { BLANK_REMEDY, checkEdid } from './decode.js';
import { parseHexText } from './hex-text.js';

/** Room for the largest EDID as a C array in UTF-16, or for a small one in a long log. */
const MAX_FILE_BYTES = 1024 * 1024;

/** How i2cdump shows a row that nobody acknowledged. */
const UNANSWERED_ROW = /^00:(?: XX){16}/m;

/** Reads to the end or just past the limit. The size on record is no guide: pipes and sysfs files have none. */
function readBounded(path: string): Uint8Array {
  const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  const descriptor = openSync(path, 'r');
  try {
    let length = 0;
    while (length < buffer.length) {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    }
    return new Uint8Array(buffer.subarray(0, length));
  } finally {
    closeSync(descriptor);
  }
}

function reasonOf(error: unknown): string {
  switch (errorCode(error)) {
    case 'ENOENT':
      return 'there is no such file';
    case 'EISDIR':
      return 'it is a folder';
    case 'EACCES':
      return 'permission denied';
    default:
      return error instanceof Error ? error.message : String(error);
  }
}

function bytesIn(content: Uint8Array, path: string): Uint8Array | 'ambiguous' | undefined {
  if (beginsLikeEdid(content) || blankByteOf(content) !== undefined) return content;
  const text = stripVTControlCharacters(decodeText(content));
  const bytes = parseHexText(text) ?? parseBase64Text(text);
  if (bytes || !UNANSWERED_ROW.test(text)) return bytes;
  throw new FirstlightError('bad-edid', `${path} has XX for every byte: nothing answered on DDC`, {
    file: path,
    remedy: BLANK_REMEDY,
  });
}

/**
 * The bytes of the EDID in a file: binary, or hex or base64 with other text around it. They are sure to
 * decode. Throws "unreadable-file", "file-too-large" or "bad-edid".
 */
export function readEdidFile(path: string): Uint8Array {
  let content: Uint8Array;
  try {
    content = readBounded(path);
  } catch (cause) {
    throw new FirstlightError('unreadable-file', `Cannot read ${path}: ${reasonOf(cause)}`, {
      file: path,
      cause,
    });
  }
  if (content.length > MAX_FILE_BYTES) {
    throw new FirstlightError('file-too-large', `${path} is too large for an EDID file: the limit is 1 MiB`, {
      file: path,
    });
  }
  if (content.length === 0) {
    throw new FirstlightError('bad-edid', `${path} is empty`, {
      file: path,
      remedy: 'The edid file of a connector in /sys/class/drm is empty until a monitor is connected.',
    });
  }
  const bytes = bytesIn(content, path);
  if (!bytes) {
    throw new FirstlightError(
      'bad-edid',
      `${path} holds no EDID: the header 00 ff ff ff ff ff ff 00 is missing`,
      {
        file: path,
        remedy: 'Give a binary EDID, base64, or hex text as xrandr --props, edid-decode or xxd print it.',
      },
    );
  }
  if (bytes === 'ambiguous') {
    throw new FirstlightError(
      'bad-edid',
      `${path} has "*" for repeated rows, and no offsets to count them by`,
      {
        file: path,
        remedy: 'Print it again with -v, which leaves no row out.',
      },
    );
  }
  checkEdid(bytes, path);
  return bytes;
}
