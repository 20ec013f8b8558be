import type { Axis } from './axis.js';
import type { View } from './view.js';

const SPACING = 96;

/** 1, 2 or 5 times a power of ten, and no less than `us`. */
function roundStep(us: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, us)));
  return power * ([1, 2, 5].find((factor) => factor * power >= us) ?? 10);
}

/** The first multiple of a round step. On an even axis the step is fixed; else it shrinks until one is in reach. */
function roundTime(fromUs: number, toUs: number, isEven: boolean): number {
  for (let step = roundStep(toUs - fromUs); ; step = roundStep(step / 2.5)) {
    const us = Math.ceil(fromUs / step) * step;
    if (isEven || us <= toUs || step === 1) return us;
  }
}

export function ticksOf(axis: Axis, view: View): { x: number; text: string }[] {
  const ticks = [];
  const isEven = axis.scale === 'time';
  let lastUs = -1;
  for (let left = 0; left < view.width;) {
    const [fromUs = 0, toUs = 0] = [left, left + SPACING].map((x) => axis.timeAt(view.placeAt(x)));
    const us = roundTime(fromUs, toUs, isEven);
    const x = Math.round(view.xOf(axis.placeOf(us)));
    if (us <= toUs && us > lastUs && x >= left - 1 && x <= left + SPACING) {
      ticks.push({ x, text: us >= 1e6 ? `${us / 1e6} s` : `${us / 1000} ms` });
      [left, lastUs] = [x + SPACING * 0.9, us];
    } else left += SPACING / 4;
  }
  return ticks;
}
