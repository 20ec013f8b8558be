import type { Mode } from '@firstlight/core';
import {
  baseBlock,
  block,
  detailedTiming,
  nameDescriptor,
  type Size,
  UNUSED_DESCRIPTOR,
  within,
} from './edid-fields.js';

/** What an EDID says beside its modes. */
export interface EdidOptions {
  /** Up to 13 characters of ASCII. Default: "Simulated". */
  readonly name?: string;
  /** Three capital letters. Default: "FLT". */
  readonly manufacturer?: string;
  /** Default: 1. */
  readonly productCode?: number;
  /** 6, 8, 10, 12, 14 or 16. Default: it does not say. */
  readonly bitsPerColor?: number;
  /** Give both or neither. */
  readonly widthMm?: number;
  readonly heightMm?: number;
}

/** The fourth descriptor is the name. */
const TIMINGS_IN_BASE = 3;
const TIMINGS_IN_EXTENSION = 6;
const MAX_EXTENSIONS = 255;
/** Tag, revision, where the timings begin, and no features. */
const CTA_HEADER = [0x02, 3, 4, 0];
const SRGB_WITH_NATIVE_TIMING = 0x06;

function sizeOf({ widthMm, heightMm }: EdidOptions): Size {
  if (widthMm === undefined && heightMm === undefined) return { widthMm: 0, heightMm: 0 };
  return {
    widthMm: within('widthMm', Math.round(widthMm ?? NaN), 5, 2550),
    heightMm: within('heightMm', Math.round(heightMm ?? NaN), 5, 2550),
  };
}

/**
 * The EDID of a digital display that is no HDMI sink, and prefers the first of `modes`. Up to three fit into 128 bytes.
 * Clocks are rounded to 10 kHz, and a sync without a polarity is high. Throws "bad-value" for what the format cannot hold.
 */
export function buildEdid(modes: Mode | readonly Mode[], options: EdidOptions = {}): Uint8Array {
  const size = sizeOf(options);
  const timings = [modes].flat().map((mode) => detailedTiming(mode, size));
  within('number of modes', timings.length, 1, TIMINGS_IN_BASE + MAX_EXTENSIONS * TIMINGS_IN_EXTENSION);
  const descriptors = [...timings.splice(0, TIMINGS_IN_BASE), nameDescriptor(options.name ?? 'Simulated')];
  const extensions: number[][] = [];
  while (timings.length > 0)
    extensions.push(block([...CTA_HEADER, ...timings.splice(0, TIMINGS_IN_EXTENSION).flat()]));
  const base = baseBlock({
    ...options,
    ...size,
    revision: 4,
    features: SRGB_WITH_NATIVE_TIMING,
    establishedTimings: 0,
    descriptors: [...descriptors, UNUSED_DESCRIPTOR, UNUSED_DESCRIPTOR].slice(0, TIMINGS_IN_BASE + 1),
    extensionCount: extensions.length,
  });
  return Uint8Array.from([base, ...extensions].flat());
}
