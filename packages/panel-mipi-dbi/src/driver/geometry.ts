import type { AddressModes, Size } from './description.js';

/** Bits of the address mode (MADCTL). The mirrors act on the memory's sides, whatever `exchange` is. */
export const AddressBit = { mirrorRows: 0x80, mirrorColumns: 0x40, exchange: 0x20, bgr: 0x08 } as const;

/** The ST7735R in its two configurations, then the larger chips. */
const USUAL_MEMORIES: readonly Size[] = [
  { width: 128, height: 160 },
  { width: 132, height: 162 },
  { width: 240, height: 320 },
  { width: 320, height: 480 },
];

/** The columns and rows that reach the glass. */
export interface Window extends Size {
  readonly x: number;
  readonly y: number;
}

/** The address mode that shows the picture of `mode` with left and right exchanged. */
export function mirrored(mode: number): number {
  return mode ^ (mode & AddressBit.exchange ? AddressBit.mirrorRows : AddressBit.mirrorColumns);
}

/** `upright`, and the modes that turn its picture clockwise. */
export function clockwiseFrom(upright: number): AddressModes {
  const turned = (mode: number): number => mirrored(mode) ^ AddressBit.exchange;
  return [upright, turned(upright), turned(turned(upright)), turned(turned(turned(upright)))];
}

function exchanged(window: Window, mode: number): Window {
  const { x, y, width, height } = window;
  return mode & AddressBit.exchange ? { x: y, y: x, width: height, height: width } : window;
}

function memoryFor({ x, y, width, height }: Window, known: Size | undefined): Size {
  const holds = (memory: Size): boolean => x + width <= memory.width && y + height <= memory.height;
  const centred = { width: width + 2 * x, height: height + 2 * y };
  return known && holds(known) ? known : (USUAL_MEMORIES.find(holds) ?? centred);
}

/** The window at address mode `to` of the glass that has `window` at address mode `from`. */
export function movedWindow(window: Window, from: number, to: number, knownMemory?: Size): Window {
  const place = exchanged(window, from);
  const memory = memoryFor(place, knownMemory);
  const { x, y, width, height } = place;
  const flips = from ^ to;
  return exchanged(
    {
      x: flips & AddressBit.mirrorColumns ? memory.width - width - x : x,
      y: flips & AddressBit.mirrorRows ? memory.height - height - y : y,
      width,
      height,
    },
    to,
  );
}
