import { htotal, type Mode, type ModeRefusal, vtotal } from '@firstlight/core';

const MIN_CLOCK_KHZ = 18_750;
const MAX_CLOCK_KHZ = 300_000;
const MIN_PORCH = 8;
const MIN_BLANKING = 80;
const DEFAULT_BLANKING = { hfrontPorch: 24, hsyncLen: 32, hbackPorch: 24 };

const CRYSTAL_HZ = 27_000_000;
const PREFERRED_VCO_HZ = 520_000_000;
const MIN_VCO_HZ = 300_000_000;
const DIVIDERS = [1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16];
const RATIO_LIMIT = 0xffffff;

/** The refresh rate stays about the same. */
function withDefaultBlanking(mode: Mode, blanking: number): Mode {
  const refreshHz = Math.floor((mode.clockKHz * 1000) / (htotal(mode) * vtotal(mode)));
  const changeKHz = Math.ceil((refreshHz * Math.abs(MIN_BLANKING - blanking) * vtotal(mode)) / 1000);
  const clockKHz = mode.clockKHz + (blanking < MIN_BLANKING ? changeKHz : -changeKHz);
  return { ...mode, ...DEFAULT_BLANKING, clockKHz };
}

/** The chip takes two pixels at a time, and needs porches of 8. */
export function adjusted(mode: Mode): Mode {
  const { hfrontPorch: front, hsyncLen: sync, hbackPorch: back } = mode;
  const blanking = front + sync + back;
  if (blanking < MIN_BLANKING || Math.max(front, back) < MIN_PORCH)
    return withDefaultBlanking(mode, blanking);

  const isOneSpare = back % 2 === 1 && front % 2 === 0;
  const line = {
    hfrontPorch: front + (front % 2),
    hsyncLen: sync + (sync % 2) * (isOneSpare ? 1 : -1),
    hbackPorch: back - (back % 2),
  };
  for (const [porch, other] of [
    ['hfrontPorch', 'hbackPorch'],
    ['hbackPorch', 'hfrontPorch'],
  ] as const) {
    const lack = Math.max(0, MIN_PORCH - line[porch]);
    line[porch] += lack;
    line[line[other] - lack >= MIN_PORCH ? other : 'hsyncLen'] -= lack;
  }
  return { ...mode, ...line };
}

/** For a mode that has been adjusted. */
export function refusalOf(mode: Mode): ModeRefusal | undefined {
  if (mode.clockKHz < MIN_CLOCK_KHZ) return { code: 'clock-too-low', limit: `at least ${MIN_CLOCK_KHZ} kHz` };
  if (mode.clockKHz > MAX_CLOCK_KHZ) return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
  if (mode.hsyncLen < 1) return { code: 'bad-blanking', limit: 'a horizontal sync of at least 2' };
  const tooLarge = [
    {
      what: 'vertical porches and sync',
      values: [mode.vfrontPorch, mode.vsyncLen, mode.vbackPorch],
      max: 255,
    },
    {
      what: 'horizontal porches and sync',
      values: [mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch],
      max: 4095,
    },
    { what: 'a height and a whole line', values: [mode.vactive, htotal(mode)], max: 16_383 },
  ].find(({ values, max }) => Math.max(...values) > max);
  return (
    tooLarge && {
      code: 'timing-too-large',
      limit: `${tooLarge.what} of at most ${tooLarge.max}, not ${Math.max(...tooLarge.values)}`,
    }
  );
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** The pixel clock is the crystal's rate × m / n / divider. The clock has passed `refusalOf`. */
export function pllSetting(clockKHz: number): { m: number; n: number; divider: number } {
  const hz = clockKHz * 1000;
  const dividerFor = (vcoHz: number): number | undefined =>
    DIVIDERS.find((each) => hz >= Math.floor(vcoHz / each));
  const divider = dividerFor(PREFERRED_VCO_HZ) ?? dividerFor(MIN_VCO_HZ) ?? 16;
  const common = greatestCommonDivisor(hz, CRYSTAL_HZ / divider);
  let [m, n] = [hz / common, CRYSTAL_HZ / divider / common];
  // The chip follows its input by nudging m, in steps that are finer the larger it is.
  while (2 * Math.max(m, n) < RATIO_LIMIT) [m, n] = [2 * m, 2 * n];
  return { m, n, divider };
}
