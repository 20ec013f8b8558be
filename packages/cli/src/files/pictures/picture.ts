import { setTimeout } from 'node:timers/promises';
import { isatty } from 'node:tty';
import type { Frame } from '@firstlight/core';
import { patternFrame } from '@firstlight/host-linux';
import { usageError } from '../../shell/command.js';
import { Framebuffer } from './framebuffer.js';
import { readImage } from './image.js';
import { pixelFormat } from './pixel-formats.js';
import { playRawFrames } from './raw-frames.js';
import { checkSize, type Size } from './refusal.js';

/** The displays that a moving picture plays on. */
export interface Stage {
  /** That of the first display, when the picture began. */
  readonly size: Size;
  readonly isLit: () => boolean;
  /** Copies the frame at once, and resolves when it is sent. It never rejects. */
  readonly show: (frame: Frame) => Promise<void>;
  /** Aborts when no display wants the picture any more. */
  readonly signal: AbortSignal;
}

/** Something to show. It has been opened, so whatever could be known to be wrong with it has been thrown. */
export interface Picture {
  /** What it begins with, which then is there before the backlight comes on. */
  readonly first?: Frame;
  /** For one that is drawn anew for each size. */
  readonly draw?: (size: Size) => Frame;
  /** For one that moves. Resolves at its end. */
  readonly play?: (stage: Stage) => Promise<void>;
}

export interface PictureOptions {
  readonly frameSize?: string;
  readonly pixelFormat?: string;
  /** Of the driver packages that may have brought the image library. */
  readonly packageFolders: readonly string[];
  /** Stands for "/" where a framebuffer is looked for. */
  readonly root?: string;
}

export const PATTERN: Picture = { draw: ({ width, height }) => patternFrame(width, height) };

const STANDARD_INPUT = '-';
/** A framebuffer tells nobody of a change. It is looked at ever more rarely while it rests. */
const LOOK_MS = { least: 30, most: 250, growth: 1.1 };

function parseSize(text: string): Size {
  const [, width, height] = (/^(\d+)x(\d+)$/.exec(text) ?? []).map(Number);
  if (!width || !height) throw usageError(`--frame-size takes a size such as 320x240, not "${text}"`);
  checkSize('a frame of --frame-size', { width, height });
  return { width, height };
}

function piped(options: PictureOptions): Picture {
  const format = pixelFormat(options.pixelFormat ?? 'rgba');
  const given = options.frameSize === undefined ? undefined : parseSize(options.frameSize);
  if (isatty(0)) throw usageError('--show - takes frames from a pipe, and standard input is a terminal');
  return {
    play: ({ size, show, signal }) =>
      playRawFrames(process.stdin, { ...(given ?? size), format }, show, signal),
  };
}

async function mirror(framebuffer: Framebuffer, { isLit, show, signal }: Stage): Promise<void> {
  for (let pauseMs = LOOK_MS.least; ;) {
    const startMs = performance.now();
    const frame = isLit() ? await framebuffer.changedFrame() : undefined;
    if (frame) await show(frame);
    pauseMs = frame ? LOOK_MS.least : Math.min(pauseMs * LOOK_MS.growth, LOOK_MS.most);
    // The time on the bus counts towards the pause.
    await setTimeout(Math.max(1, pauseMs - (frame ? performance.now() - startMs : 0)), undefined, { signal });
  }
}

/** `name` is an image, a framebuffer or "-". With `isOnce`, a framebuffer gives one frame. */
export async function openPicture(name: string, options: PictureOptions, isOnce = false): Promise<Picture> {
  if (name === STANDARD_INPUT) return piped(options);
  if (options.frameSize !== undefined) throw usageError('--frame-size goes with --show -');
  const format = options.pixelFormat === undefined ? undefined : pixelFormat(options.pixelFormat);
  const framebuffer = Framebuffer.at(name, format, options.root);
  if (framebuffer)
    return {
      first: await framebuffer.changedFrame(),
      play: isOnce ? undefined : (stage) => mirror(framebuffer, stage),
    };
  if (format) throw usageError('--pixel-format goes with --show - or a framebuffer');
  return { first: await readImage(name, options.packageFolders) };
}
