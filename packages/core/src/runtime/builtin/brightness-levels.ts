import type { DtNode } from '@firstlight/devicetree';
import { badProperty, missingProperty } from '../../kit/properties.js';

export interface BrightnessTable {
  /** Indexed by brightness. */
  readonly levels: readonly number[];
  readonly initial: number;
}

const MAX_PERCEPTUAL_LEVELS = 4096;
/** Far above the 65,536 steps that a 16-bit PWM could tell apart. */
const MAX_LEVELS = 1 << 20;
/** The perceptual curve is worked out in 16.16 fixed point. */
const ONE = 65536;

/** CIE 1931: steps that look evenly spaced. Every product stays below 2^53, so doubles are exact. */
function perceptualLevels(periodNs: number): number[] {
  const count = Math.min(Math.ceil(periodNs / periodNs.toString(2).length), MAX_PERCEPTUAL_LEVELS);
  return Array.from({ length: count }, (_, i) => {
    const lightness = Math.floor((i * ONE) / count) * 100;
    const luminance =
      lightness <= 8 * ONE
        ? Math.round((lightness * 10) / 9033)
        : Math.round(Math.floor((lightness + 16 * ONE) / 116) ** 3 / ONE ** 2);
    return Math.round((luminance * periodNs) / ONE);
  });
}

function interpolate(levels: readonly number[], steps: number): number[] {
  return levels.flatMap((level, i) => {
    const next = levels[i + 1];
    if (next === undefined) return level;
    return Array.from({ length: steps }, (_, step) => level + Math.trunc(((next - level) * step) / steps));
  });
}

export function brightnessTable(node: DtNode, periodNs: number): BrightnessTable {
  const given = node.u32s('brightness-levels') ?? [];
  if (given.length === 0) {
    const levels = perceptualLevels(periodNs);
    return { levels, initial: Math.floor(levels.length / 2) };
  }
  const initial = node.u32('default-brightness-level');
  if (initial === undefined) throw missingProperty(node, 'default-brightness-level');
  if (given.every((level) => level === 0))
    throw badProperty(node, 'brightness-levels', 'above 0 somewhere', 'all zeros');
  const steps = node.u32('num-interpolated-steps') ?? 0;
  if (steps > 0 && given.length < 2) {
    throw badProperty(node, 'brightness-levels', 'two levels or more to be interpolated', 'one level');
  }
  if (steps * (given.length - 1) > MAX_LEVELS) {
    throw badProperty(
      node,
      'num-interpolated-steps',
      `small enough to give at most ${MAX_LEVELS} levels`,
      steps,
    );
  }
  const levels = steps > 0 ? interpolate(given, steps) : given;
  return { levels, initial: Math.min(initial, levels.length - 1) };
}
