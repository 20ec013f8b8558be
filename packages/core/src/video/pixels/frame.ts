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

/** `canvas` if it has that size, or else a black one that does. */
export function canvasOfSize(canvas: Canvas | undefined, { width, height }: Omit<Frame, 'data'>): Canvas {
  return canvas?.width === width && canvas.height === height ? canvas : blackCanvas(width, height);
}

/** Lays what is transparent over black. */
export function makeOpaque({ words, data }: Canvas): void {
  for (let pixel = 0; pixel < words.length; pixel++) {
    if (((words[pixel] ?? 0) & OPAQUE_BLACK) === OPAQUE_BLACK) continue;
    const at = pixel * 4;
    const opacity = (data[at + 3] ?? 0) / 0xff;
    for (let byte = at; byte < at + 3; byte++) data[byte] = Math.round((data[byte] ?? 0) * opacity);
    data[at + 3] = 0xff;
  }
}
