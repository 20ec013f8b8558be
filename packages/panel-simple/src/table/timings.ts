import type { Mode } from '@firstlight/core';
import type { PanelTiming } from '../panel-timing.js';
import type { Entry, Figure, RangedTiming, Timing } from './entry.js';

function typical(figure: Figure): number {
  return typeof figure === 'number' ? figure : figure[1];
}

function typicalMode({ clockKHz, h, v, hsync, vsync }: Timing): Mode {
  return {
    clockKHz,
    hactive: typical(h[0]),
    hfrontPorch: typical(h[1]),
    hsyncLen: typical(h[2]),
    hbackPorch: typical(h[3]),
    vactive: typical(v[0]),
    vfrontPorch: typical(v[1]),
    vsyncLen: typical(v[2]),
    vbackPorch: typical(v[3]),
    ...(hsync && { hsync }),
    ...(vsync && { vsync }),
  };
}

/** A mode is preferred only where there is no other. */
export function tableModes(entry: Entry): Mode[] {
  const modes = ('fixed' in entry ? entry.fixed : [entry.ranged]).map(typicalMode);
  return modes.length === 1 ? modes.map((mode) => ({ ...mode, preferred: true })) : modes;
}

/** The clock is left out on purpose: boards run panels below their stated minimum. */
function figureOutOfRange({ h, v }: RangedTiming, mode: Mode): string | undefined {
  const figures = [
    ['hactive', mode.hactive, h[0]],
    ['hfront-porch', mode.hfrontPorch, h[1]],
    ['hsync-len', mode.hsyncLen, h[2]],
    ['hback-porch', mode.hbackPorch, h[3]],
    ['vactive', mode.vactive, v[0]],
    ['vfront-porch', mode.vfrontPorch, v[1]],
    ['vsync-len', mode.vsyncLen, v[2]],
    ['vback-porch', mode.vbackPorch, v[3]],
  ] as const;
  for (const [property, value, figure] of figures) {
    const [min, , max] = typeof figure === 'number' ? [figure, figure, figure] : figure;
    if (min > max) return `the panel's range for ${property} is not known`;
    if (value < min || value > max)
      return `${property} is ${value}, and the panel takes ${min === max ? min : `${min} to ${max}`}`;
  }
  return undefined;
}

function describeSignals({ hsync, vsync }: Pick<Mode, 'hsync' | 'vsync'>, flags: readonly string[]): string {
  const stated = [hsync && `hsync-${hsync}`, vsync && `vsync-${vsync}`, ...flags].filter(Boolean);
  return stated.join(', ') || 'no polarity or edge';
}

/** Why a board's own timing may not replace the table's; nothing if it may. */
export function objectionTo({ mode, flags }: PanelTiming, entry: Entry): string | undefined {
  if ('fixed' in entry) return 'this panel has fixed timings';
  if (mode.interlaced || mode.doubleScan || mode.doubleClock)
    return 'this panel takes no interlaced, double-scanned or double-clocked video';
  const seen = describeSignals(mode, flags);
  const wanted = describeSignals(entry.ranged, entry.ranged.signals ?? []);
  const outOfRange = figureOutOfRange(entry.ranged, mode);
  return outOfRange ?? (seen === wanted ? undefined : `it states ${seen}, where the table has ${wanted}`);
}
