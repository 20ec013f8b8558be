import type { Frame } from '@firstlight/core';
import { usageError } from '../../shell/command.js';
import type { Size } from './refusal.js';

export interface PixelFormat {
  /** As ffmpeg has it. */
  readonly name: string;
  readonly bytes: number;
  /** Writes the pixel at `from` as RGBA at `to`. */
  convert(source: Uint8Array, from: number, target: Uint8Array, to: number): void;
}

export interface Layout extends Size {
  readonly format: PixelFormat;
  readonly strideBytes: number;
}

const OPAQUE = 0xff;

/** `order` has a letter for each byte; "0" is padding. */
function bytewise(name: string, order: string): PixelFormat {
  const offsetOf = (letter: string): number => order.search(new RegExp(`[${letter}y]`));
  const [red, green, blue, alpha] = [offsetOf('r'), offsetOf('g'), offsetOf('b'), order.indexOf('a')];
  return {
    name,
    bytes: order.length,
    convert(source, from, target, to) {
      target[to] = source[from + red] ?? 0;
      target[to + 1] = source[from + green] ?? 0;
      target[to + 2] = source[from + blue] ?? 0;
      target[to + 3] = alpha < 0 ? OPAQUE : (source[from + alpha] ?? 0);
    },
  };
}

function rgb565(name: string, highByte: 0 | 1): PixelFormat {
  return {
    name,
    bytes: 2,
    convert(source, from, target, to) {
      const pixel = ((source[from + highByte] ?? 0) << 8) | (source[from + 1 - highByte] ?? 0);
      // The top bits are repeated below, so that white stays white.
      target[to] = ((pixel >> 8) & 0xf8) | (pixel >> 13);
      target[to + 1] = ((pixel >> 3) & 0xfc) | ((pixel >> 9) & 0x03);
      target[to + 2] = ((pixel << 3) & 0xf8) | ((pixel >> 2) & 0x07);
      target[to + 3] = OPAQUE;
    },
  };
}

const FORMATS: readonly PixelFormat[] = [
  ...['rgba', 'bgra', 'rgb0', 'bgr0'].map((name) => bytewise(name, name)),
  bytewise('rgb24', 'rgb'),
  bytewise('bgr24', 'bgr'),
  rgb565('rgb565le', 1),
  rgb565('rgb565be', 0),
  bytewise('gray', 'y'),
];

export function pixelFormat(name: string): PixelFormat {
  const format = FORMATS.find((each) => each.name === name);
  if (format) return format;
  throw usageError(
    `--pixel-format takes one of ${FORMATS.map((each) => each.name).join(', ')}, not "${name}"`,
  );
}

/** Makes frames of raw pixels. Each lasts until the next is made, or its source changes. */
export class FrameMaker {
  private data = new Uint8Array();

  frameOf(source: Uint8Array, { width, height, format, strideBytes }: Layout): Frame {
    if (format.name === 'rgba' && source.length === width * height * 4)
      return { width, height, data: source };
    if (this.data.length !== width * height * 4) this.data = new Uint8Array(width * height * 4);
    const { data } = this;
    for (let y = 0, to = 0; y < height; y++) {
      for (let x = 0, from = y * strideBytes; x < width; x++, from += format.bytes, to += 4)
        format.convert(source, from, data, to);
    }
    return { width, height, data };
  }
}
