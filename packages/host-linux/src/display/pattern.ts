import type { Frame } from '@firstlight/core';

export interface Canvas {
  readonly width: number;
  readonly height: number;
  readonly pitchBytes: number;
  /** RGB565 or XRGB8888. */
  readonly bitsPerPixel: 16 | 32;
}

const WHITE = 0xffffff;
const BLACK = 0x000000;
const ORANGE = 0xff8000;
/** Grey, yellow, cyan, green, magenta, red, blue, black. None is white, so that the border shows all round. */
const BARS = [0x808080, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, BLACK];

function toRgb565(rgb: number): number {
  return ((rgb >> 8) & 0xf800) | ((rgb >> 5) & 0x07e0) | ((rgb >> 3) & 0x001f);
}

/** Colour bars inside a white border one pixel wide, with a mark at the top left that is wider than it is high. */
export function drawPattern({ width, height, pitchBytes, bitsPerPixel }: Canvas): Buffer {
  const pixelBytes = bitsPerPixel / 8;
  const picture = Buffer.alloc(pitchBytes * height);
  const fill = (left: number, top: number, right: number, bottom: number, rgb: number): void => {
    const pixel = Buffer.alloc(pixelBytes);
    pixel.writeUIntLE(bitsPerPixel === 16 ? toRgb565(rgb) : rgb, 0, pixelBytes);
    const row = Buffer.alloc(Math.max(0, right - left) * pixelBytes, pixel);
    for (let y = top; y < bottom; y++) picture.set(row, y * pitchBytes + left * pixelBytes);
  };
  const edgeOf = (bar: number): number => Math.floor((bar * width) / BARS.length);
  fill(0, 0, width, height, WHITE);
  BARS.forEach((rgb, bar) =>
    fill(Math.max(1, edgeOf(bar)), 1, Math.min(width - 1, edgeOf(bar + 1)), height - 1, rgb),
  );
  const markHeight = Math.floor(Math.min(width, height) / 16);
  fill(1, 1, 1 + 2 * markHeight, 1 + markHeight, ORANGE);
  return picture;
}

/** The test picture, for `Output.show`. */
export function patternFrame(width: number, height: number): Frame {
  const data = drawPattern({ width, height, pitchBytes: width * 4, bitsPerPixel: 32 });
  for (let at = 0; at < data.length; at += 4) data.writeUInt32BE(data.readUInt32LE(at) * 0x100 + 0xff, at);
  return { width, height, data };
}
