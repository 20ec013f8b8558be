import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Frame } from '../../contracts/pixels.js';
import { fields, rule, whole } from '../../text/shape.js';

/** More than 8K has, and 128 MB as RGBA. */
export const MAX_FRAME_PIXELS = 2 ** 25;

/** A frame whose pixels can be read as words. */
export interface Canvas extends Frame {
  readonly data: Uint8Array;
  readonly words: Int32Array;
}

/** Whole rows, from `top` to just above `bottom`. */
export interface Band {
  readonly top: number;
  readonly bottom: number;
}

const [OPAQUE_BLACK = 0] = new Int32Array(Uint8Array.of(0, 0, 0, 0xff).buffer);

const shape = fields(
  {
    width: whole(1),
    height: whole(1),
    data: rule(
      'a Uint8Array or a Uint8ClampedArray',
      (data) => data instanceof Uint8Array || data instanceof Uint8ClampedArray,
    ),
  },
  'no-key',
);

function faultInSize({ width, height, data }: Frame): string | undefined {
  if (width * height > MAX_FRAME_PIXELS)
    return `a frame of ${width}x${height} passes the limit of ${MAX_FRAME_PIXELS} pixels.`;
  const bytes = width * height * 4;
  return data.length === bytes
    ? undefined
    : `a frame of ${width}x${height} has ${bytes} bytes, but this one has ${data.length}.`;
}

export function checkFrame(frame: Frame): void {
  const fault = shape(frame, 'frame') ?? faultInSize(frame);
  if (fault === undefined) return;
  throw new FirstlightError('bad-picture', fault, {
    remedy: 'Give { width, height, data }, with four bytes a pixel: red, green, blue and alpha.',
  });
}

export function blackCanvas(width: number, height: number): Canvas {
  const words = new Int32Array(width * height).fill(OPAQUE_BLACK);
  return { width, height, words, data: new Uint8Array(words.buffer) };
}

export function hasSize(canvas: Canvas | undefined, { width, height }: Omit<Frame, 'data'>): boolean {
  return canvas?.width === width && canvas.height === height;
}

/** `canvas` if it has that size, or else a black one that does. */
export function canvasOfSize(canvas: Canvas | undefined, size: Omit<Frame, 'data'>): Canvas {
  return canvas && hasSize(canvas, size) ? canvas : blackCanvas(size.width, size.height);
}

function isOpaque(words: Int32Array, from: number, to: number): boolean {
  let common = OPAQUE_BLACK;
  let at = from;
  for (; at + 4 <= to; at += 4)
    common &= (words[at] ?? 0) & (words[at + 1] ?? 0) & (words[at + 2] ?? 0) & (words[at + 3] ?? 0);
  for (; at < to; at++) common &= words[at] ?? 0;
  return common === OPAQUE_BLACK;
}

/** Lays what is transparent in these rows over black. */
export function makeOpaque({ width, words, data }: Canvas, { top, bottom }: Band): void {
  if (isOpaque(words, top * width, bottom * width)) return;
  for (let at = top * width * 4; at < bottom * width * 4; at += 4) {
    const opacity = (data[at + 3] ?? 0) / 0xff;
    if (opacity === 1) continue;
    for (let byte = at; byte < at + 3; byte++) data[byte] = Math.round((data[byte] ?? 0) * opacity);
    data[at + 3] = 0xff;
  }
}
