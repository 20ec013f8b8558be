import type { BusFlag, BusFormat, SyncPolarity } from '@firstlight/core';

/** One value, or the datasheet's range. A few back porches are given in falling order. */
export type Figure = number | readonly [min: number, typical: number, max: number];

export type Axis = readonly [active: Figure, frontPorch: Figure, syncLen: Figure, backPorch: Figure];

export interface Timing {
  readonly clockKHz: number;
  readonly h: Axis;
  readonly v: Axis;
  readonly hsync?: SyncPolarity;
  readonly vsync?: SyncPolarity;
}

/** A timing that a board may replace with another inside its ranges. */
export interface RangedTiming extends Timing {
  /** The DE level and the edges that a replacement has to state. They are not the panel's bus flags. */
  readonly signals?: readonly BusFlag[];
}

export interface DelaysMs {
  /** From power to video. */
  readonly prepare?: number;
  /** From video to backlight. */
  readonly enable?: number;
  /** From the end of the backlight to the end of video. */
  readonly disable?: number;
  /** The least time without power. */
  readonly unprepare?: number;
}

export type Entry = {
  readonly sizeMm: readonly [width: number, height: number];
  readonly bitsPerColor?: 6 | 8;
  readonly format?: BusFormat;
  readonly flags?: readonly BusFlag[];
  readonly delaysMs?: DelaysMs;
} & ({ readonly fixed: readonly Timing[] } | { readonly ranged: RangedTiming });

export const JEIDA_18 = 'RGB666_1X7X3_SPWG';
export const JEIDA_24 = 'RGB888_1X7X4_JEIDA';
export const VESA_24 = 'RGB888_1X7X4_SPWG';

export const DE_HIGH = 'de-high';
export const DE_LOW = 'de-low';
// Edges are those on which the panel samples.
export const DATA_RISING = 'pixdata-sample-posedge';
export const DATA_FALLING = 'pixdata-sample-negedge';
export const SYNC_RISING = 'sync-sample-posedge';
export const SYNC_FALLING = 'sync-sample-negedge';
