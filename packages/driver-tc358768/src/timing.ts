import { type DsiSettings, htotal, type Mode, type ModeRefusal } from '@firstlight/core';

// Products here pass 32 bits, so there are no bit operators; and each step rounds as the chip's known set-up does.
const { ceil, floor } = Math;

const BITS_PER_PIXEL = 24;
export const BYTES_PER_PIXEL = 3;

/** Each range of the PLL starts at its entry, and ends just below twice that. */
const RANGE_STARTS_BPS = [500e6, 250e6, 125e6, 62.5e6];
const MIN_BPS = 62.5e6;
const LIMIT_BPS = 1000e6;
const MIN_PLL_INPUT_HZ = 4e6;
const MAX_PRE_DIVIDER = 16;
const MAX_MULTIPLIER = 512;

const MIN_START_DELAY = 40;
const MAX_START_DELAY = 1023;
const MAX_REGISTER_VALUE = 0xffff;

export interface Pll {
  readonly preDivider: number;
  readonly multiplier: number;
  readonly range: number;
  /** On each lane. */
  readonly rateBps: number;
}

/** Horizontal figures are in link bytes. */
export interface LinkTiming {
  readonly pll: Pll;
  readonly isEventMode: boolean;
  readonly hsync: number;
  readonly hbackPorch: number;
  readonly startDelay: number;
}

function rangeOf(rateBps: number): number {
  return RANGE_STARTS_BPS.findIndex((startBps) => rateBps >= startBps && rateBps < 2 * startBps);
}

/** The rate nearest to the one that the pixels need, among those in its range. */
export function findPll(referenceHz: number, clockKHz: number, lanes: number): Pll | ModeRefusal {
  const targetBps = floor((clockKHz * 1000 * BITS_PER_PIXEL) / lanes);
  const range = rangeOf(targetBps);
  const inKHz = (rateBps: number): number => ceil((rateBps * lanes) / BITS_PER_PIXEL / 1000);
  const onLanes = `on ${lanes} DSI lane${lanes > 1 ? 's' : ''}`;
  if (range < 0) {
    return targetBps < MIN_BPS
      ? { code: 'clock-too-low', limit: `at least ${inKHz(MIN_BPS)} kHz ${onLanes}` }
      : { code: 'clock-too-high', limit: `at most ${inKHz(LIMIT_BPS) - 1} kHz ${onLanes}` };
  }
  let best: Pll | undefined;
  const maxPreDivider = Math.min(MAX_PRE_DIVIDER, floor(referenceHz / MIN_PLL_INPUT_HZ));
  for (let preDivider = 1; preDivider <= maxPreDivider; preDivider++) {
    for (let multiplier = 1; multiplier <= MAX_MULTIPLIER; multiplier++) {
      const rateBps = floor((referenceHz * multiplier) / (preDivider * 2 ** range));
      const isNearer = !best || Math.abs(rateBps - targetBps) < Math.abs(best.rateBps - targetBps);
      if (isNearer && rangeOf(rateBps) === range) best = { preDivider, multiplier, range, rateBps };
    }
  }
  return (
    best ?? { code: 'no-pll-setting', limit: `only clocks that its PLL can make from ${referenceHz} Hz` }
  );
}

export function linkTiming(referenceHz: number, mode: Mode, link: DsiSettings): LinkTiming | ModeRefusal {
  const { lanes } = link;
  const pll = findPll(referenceHz, mode.clockKHz, lanes);
  if ('code' in pll) return pll;
  const inBytes = (pixels: number): number =>
    ceil((floor((pixels * floor(pll.rateBps / 2)) / 4) * lanes) / (mode.clockKHz * 1000));

  const isEventMode = !link.flags.includes('sync-pulse');
  const untilActive = inBytes(mode.hsyncLen + mode.hbackPorch);
  const hbackPorch = isEventMode ? 0 : inBytes(mode.hbackPorch);
  let hsync = isEventMode ? untilActive : inBytes(mode.hsyncLen);
  if (isEventMode) {
    // The link drops to low power after each line, for which the front porch needs about two thirds of the blanking.
    const blanking = inBytes(htotal(mode)) - BYTES_PER_PIXEL * mode.hactive - 7;
    const frontPorch = blanking - hsync - 4;
    if (frontPorch < 0)
      return { code: 'bad-blanking', limit: 'a front porch that lets each line fit on the DSI link' };
    if (frontPorch < floor((blanking * 2) / 3)) hsync = ceil(floor(blanking / 3) / lanes) * lanes;
  }

  const startDelay = Math.max(MIN_START_DELAY, ceil((untilActive - 4 - hsync - hbackPorch) / lanes));
  if (startDelay > MAX_START_DELAY)
    return { code: 'bad-blanking', limit: 'a shorter sync and back porch, or a longer front porch' };
  const counts = [
    hsync,
    hbackPorch,
    BYTES_PER_PIXEL * mode.hactive,
    mode.vactive,
    mode.vsyncLen + mode.vbackPorch,
  ];
  if (Math.max(...counts) > MAX_REGISTER_VALUE)
    return {
      code: 'timing-too-large',
      limit: `at most ${MAX_REGISTER_VALUE} bytes or lines in each part of a frame`,
    };
  return { pll, isEventMode, hsync, hbackPorch, startDelay };
}
