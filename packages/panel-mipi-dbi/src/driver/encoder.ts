import type { Frame, Rectangle } from '@firstlight/core';
import type { PixelFormat } from './description.js';

export const BYTES_PER_PIXEL: Readonly<Record<PixelFormat, number>> = { rgb565: 2, rgb666: 3 };

/** Encodes the RGBA pixels between two byte positions, to position `to`. */
type EncodeRow = (frame: DataView, from: number, end: number, wire: DataView, to: number) => void;

/** Two RGBA pixels as two of RGB565, all read with the high byte first. */
function pairOf(a: number, b: number): number {
  const redsAndGreens = (a & 0xffff0000) | (b >>> 16);
  const blues = ((a & 0xf800) << 5) | ((b & 0xf800) >> 11);
  return (redsAndGreens & 0xf800f800) | ((redsAndGreens & 0x00fc00fc) << 3) | blues;
}

/** Eight pixels at a time, since this loop is half of what a frame costs. */
const toRgb565: EncodeRow = (frame, from, end, wire, to) => {
  let at = from;
  for (; at + 32 <= end; at += 32, to += 16) {
    wire.setInt32(to, pairOf(frame.getInt32(at), frame.getInt32(at + 4)));
    wire.setInt32(to + 4, pairOf(frame.getInt32(at + 8), frame.getInt32(at + 12)));
    wire.setInt32(to + 8, pairOf(frame.getInt32(at + 16), frame.getInt32(at + 20)));
    wire.setInt32(to + 12, pairOf(frame.getInt32(at + 24), frame.getInt32(at + 28)));
  }
  for (; at < end; at += 4, to += 2) wire.setUint16(to, pairOf(0, frame.getInt32(at)));
};

const toBgr565: EncodeRow = (frame, from, end, wire, to) => {
  for (let at = from; at < end; at += 4, to += 2) {
    const pixel = frame.getInt32(at, true);
    wire.setUint16(to, ((pixel & 0xf80000) >> 8) | ((pixel & 0xfc00) >> 5) | ((pixel & 0xf8) >> 3));
  }
};

/** The chip ignores the two low bits of each byte. */
const toRgb666: EncodeRow = (frame, from, end, wire, to) => {
  for (let at = from; at < end; at += 4, to += 3) {
    wire.setUint16(to, frame.getUint16(at));
    wire.setUint8(to + 2, frame.getUint8(at + 2));
  }
};

const toBgr666: EncodeRow = (frame, from, end, wire, to) => {
  for (let at = from; at < end; at += 4, to += 3) {
    wire.setUint8(to, frame.getUint8(at + 2));
    wire.setUint16(to + 1, frame.getUint16(at, true));
  }
};

/** Turns RGBA into the bytes of the wire, in one buffer that it uses again. */
export class Encoder {
  private readonly encoders: Readonly<Record<PixelFormat, EncodeRow>>;
  private wire = new DataView(new ArrayBuffer(0));

  constructor(isBlueFirst: boolean) {
    this.encoders = isBlueFirst
      ? { rgb565: toBgr565, rgb666: toBgr666 }
      : { rgb565: toRgb565, rgb666: toRgb666 };
  }

  /** The result holds until the next call. */
  encode(
    { data, width: stride }: Frame,
    { x, y, width, height }: Rectangle,
    format: PixelFormat,
  ): Uint8Array {
    const rowBytes = width * BYTES_PER_PIXEL[format];
    if (this.wire.byteLength < rowBytes * height)
      this.wire = new DataView(new ArrayBuffer(rowBytes * height));
    const frame = new DataView(data.buffer, data.byteOffset, data.byteLength);
    const encodeRow = this.encoders[format];
    for (let row = 0; row < height; row++) {
      const from = ((y + row) * stride + x) * 4;
      encodeRow(frame, from, from + width * 4, this.wire, row * rowBytes);
    }
    return new Uint8Array(this.wire.buffer, 0, rowBytes * height);
  }
}
