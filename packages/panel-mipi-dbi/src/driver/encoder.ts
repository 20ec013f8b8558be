import type { Frame, Rectangle } from '@firstlight/core';
import type { PixelFormat } from './description.js';

export const BYTES_PER_PIXEL: Readonly<Record<PixelFormat, number>> = { rgb565: 2, rgb666: 3 };

/** `first` is the place in a pixel of the colour that leads on the wire: 0 for red, 2 for blue. */
type Encode = (frame: Frame, area: Rectangle, first: number, into: Uint8Array) => void;

const ENCODERS: Readonly<Record<PixelFormat, Encode>> = {
  rgb565({ data, width: stride }, { x, y, width, height }, first, into) {
    const last = 2 - first;
    for (let row = y, to = 0; row < y + height; row++) {
      for (let at = (row * stride + x) * 4, end = at + width * 4; at < end; at += 4) {
        const green = data[at + 1] ?? 0;
        into[to++] = ((data[at + first] ?? 0) & 0xf8) | (green >> 5);
        into[to++] = ((green << 3) & 0xe0) | ((data[at + last] ?? 0) >> 3);
      }
    }
  },
  // The chip ignores the two low bits of each byte.
  rgb666({ data, width: stride }, { x, y, width, height }, first, into) {
    const last = 2 - first;
    for (let row = y, to = 0; row < y + height; row++) {
      for (let at = (row * stride + x) * 4, end = at + width * 4; at < end; at += 4) {
        into[to++] = data[at + first] ?? 0;
        into[to++] = data[at + 1] ?? 0;
        into[to++] = data[at + last] ?? 0;
      }
    }
  },
};

/** Turns RGBA into the bytes of the wire, in one buffer that it uses again. */
export class Encoder {
  private buffer = new Uint8Array();

  constructor(private readonly isBlueFirst: boolean) {}

  /** The result holds until the next call. */
  encode(frame: Frame, area: Rectangle, format: PixelFormat): Uint8Array {
    const length = area.width * area.height * BYTES_PER_PIXEL[format];
    if (this.buffer.length < length) this.buffer = new Uint8Array(length);
    ENCODERS[format](frame, area, this.isBlueFirst ? 2 : 0, this.buffer);
    return this.buffer.subarray(0, length);
  }
}
