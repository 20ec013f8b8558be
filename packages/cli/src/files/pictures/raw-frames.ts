import { addAbortSignal, type Readable } from 'node:stream';
import type { Frame } from '@firstlight/core';
import { FrameMaker, type PixelFormat } from './pixel-formats.js';
import { badPicture, type Size } from './refusal.js';

export type RawFormat = Size & { readonly format: PixelFormat };

/**
 * Shows frames that follow each other without gaps, until the input ends or `signal` aborts. The input is never held
 * up: two frames are kept, and one that is complete takes the place of one that still waits. `show` has to copy its
 * frame before it returns, and must not reject.
 */
export async function playRawFrames(
  input: Readable,
  { width, height, format }: RawFormat,
  show: (frame: Frame) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const layout = { width, height, format, strideBytes: width * format.bytes };
  const frameBytes = layout.strideBytes * height;
  const maker = new FrameMaker();
  let [filling, complete] = [Buffer.alloc(frameBytes), Buffer.alloc(frameBytes)];
  let [filledBytes, framesRead, framesPassed] = [0, 0, 0];
  let sending: Promise<void> | undefined;

  const send = async (): Promise<void> => {
    do {
      framesPassed = framesRead;
      await show(maker.frameOf(complete, layout));
    } while (framesPassed < framesRead && !signal.aborted);
    sending = undefined;
  };

  try {
    for await (const chunk of addAbortSignal(signal, input) as AsyncIterable<Buffer>) {
      for (let at = 0; at < chunk.length;) {
        const copied = chunk.copy(filling, filledBytes, at);
        at += copied;
        filledBytes = (filledBytes + copied) % frameBytes;
        if (filledBytes > 0) break;
        [filling, complete] = [complete, filling];
        framesRead++;
      }
      if (framesPassed < framesRead) sending ??= send();
    }
  } finally {
    await sending;
  }
  if (filledBytes === 0 && framesRead > 0) return;
  throw badPicture(
    'standard input',
    `ended after ${filledBytes} of the ${frameBytes} bytes of frame ${framesRead + 1}`,
    `Send frames of ${width}x${height} in ${format.name}, or name others with --frame-size and --pixel-format.`,
  );
}
