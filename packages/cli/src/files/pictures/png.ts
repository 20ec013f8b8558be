import { crc32, deflateSync } from 'node:zlib';
import type { Frame } from '@firstlight/core';

export const PNG_OPENING = '\x89PNG\r\n\x1a\n';
/** Eight bits each of red, green, blue and alpha; the one compression and filter method; not interlaced. */
const RGBA_HEADER = [8, 6, 0, 0, 0];

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([word(body.length - type.length), body, word(crc32(body))]);
}

/** With Node's zlib alone, so that any driver's model can be photographed without an image library. */
export function encodePng({ width, height, data }: Frame): Buffer {
  const rowBytes = width * 4;
  // Each row follows a 0, for "no filter".
  const rows = Buffer.alloc((1 + rowBytes) * height);
  for (let y = 0; y < height; y++)
    rows.set(data.subarray(y * rowBytes, (y + 1) * rowBytes), y * (1 + rowBytes) + 1);
  return Buffer.concat([
    Buffer.from(PNG_OPENING, 'latin1'),
    chunk('IHDR', word(width), word(height), Uint8Array.from(RGBA_HEADER)),
    chunk('IDAT', deflateSync(rows)),
    chunk('IEND'),
  ]);
}
