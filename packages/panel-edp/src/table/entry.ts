import type { Mode, SyncPolarity } from '@firstlight/core';

/** One value, or the datasheet's range. */
export type Figure = number | readonly [min: number, typical: number, max: number];

export type Axis = readonly [active: Figure, frontPorch: Figure, syncLen: Figure, backPorch: Figure];

export interface Timing {
  readonly clockKHz: number;
  readonly h: Axis;
  readonly v: Axis;
  readonly hsync?: SyncPolarity;
  readonly vsync?: SyncPolarity;
}

/** One that is left out is not in the datasheet. */
export interface DelaysMs {
  /** From power until HPD can be believed. */
  readonly hpdReliable?: number;
  /** From power until HPD is high, at the latest. */
  readonly hpdAbsent?: number;
  /** From power to the backlight. */
  readonly poweredOnToEnable?: number;
  /** From HPD to the backlight. */
  readonly prepareToEnable?: number;
  /** From video to the backlight. */
  readonly enable?: number;
  /** From the end of the backlight to the end of video. */
  readonly disable?: number;
  /** The least time without power. */
  readonly unprepare?: number;
}

export interface FixedEntry {
  readonly sizeMm: readonly [width: number, height: number];
  readonly bitsPerColor?: 6 | 8;
  readonly delaysMs?: DelaysMs;
  readonly timings: readonly Timing[];
  /** A board may replace its one timing with another inside the ranges. */
  readonly isRanged?: boolean;
}

export interface EdidEntry {
  readonly id: string;
  /** It matters only where two entries share an ID. */
  readonly name?: string;
  readonly delaysMs: DelaysMs;
  /** Replaces all modes of the EDID. */
  readonly timing?: Timing;
}

export function rangeOf(figure: Figure): Exclude<Figure, number> {
  return typeof figure === 'number' ? [figure, figure, figure] : figure;
}

export function typicalMode({ h, v, ...rest }: Timing): Mode {
  const typical = (figure: Figure): number => rangeOf(figure)[1];
  return {
    ...rest,
    hactive: typical(h[0]),
    hfrontPorch: typical(h[1]),
    hsyncLen: typical(h[2]),
    hbackPorch: typical(h[3]),
    vactive: typical(v[0]),
    vfrontPorch: typical(v[1]),
    vsyncLen: typical(v[2]),
    vbackPorch: typical(v[3]),
  };
}
