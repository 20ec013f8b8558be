import type { Mode } from '../../contracts/video.js';

/** The picture from which a timing formula starts. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  /** Fields a second if interlaced. */
  readonly refreshHz: number;
  readonly interlaced?: boolean;
}

export interface ReducedBlanking {
  readonly version: 1 | 2 | 3;
  /** Version 3 only: pixels of horizontal blanking, if not 80. */
  readonly hblank?: number;
  /** Version 3 only: the least vertical blanking, if not 460 µs. */
  readonly minVblankUs?: number;
  /** Version 3 only: the sync pulse stands in the middle of the blanking, not near its end. */
  readonly earlyVsync?: boolean;
}

// The constants of VESA Coordinated Video Timings 2.0.
const CELL_PIXELS = 8;
const CLOCK_STEP_KHZ = 250;
const VFRONT_PORCH = 3;
const MIN_VBACK_PORCH = 7;
const FIXED_VBACK_PORCH = 6;
const MIN_VSYNC_AND_BACK_PORCH_US = 550;
const MIN_REDUCED_VBLANK_US = 460;
const REDUCED_HSYNC = 32;

/** The length of the sync pulse tells the monitor the aspect ratio. */
function vsyncLines({ width, height }: Picture): number {
  const is = (across: number, down: number): boolean => Math.floor((height * across) / down) === width;
  if (is(4, 3)) return 4;
  if (is(16, 9)) return 5;
  if (is(16, 10)) return 6;
  if (is(5, 4) || is(15, 9)) return 7;
  return 10;
}

function floorTo(step: number, value: number): number {
  return Math.floor(value / step) * step;
}

/** The active lines of one field, and the half line that an interlaced field has besides. */
function fieldOf({ height, interlaced }: Picture): { lines: number; halfLine: number } {
  return interlaced ? { lines: Math.floor(height / 2), halfLine: 0.5 } : { lines: height, halfLine: 0 };
}

function sizeOf(picture: Picture): Pick<Mode, 'hactive' | 'vactive' | 'interlaced'> {
  return { hactive: picture.width, vactive: picture.height, ...(picture.interlaced && { interlaced: true }) };
}

/** The CVT timing with the long blanking that a picture tube needs. */
export function cvtMode(picture: Picture): Mode {
  const { lines, halfLine } = fieldOf(picture);
  const width = floorTo(CELL_PIXELS, picture.width);
  const lineUs = (1e6 / picture.refreshHz - MIN_VSYNC_AND_BACK_PORCH_US) / (lines + VFRONT_PORCH + halfLine);
  const vsyncLen = vsyncLines(picture);
  const syncAndBackPorch = Math.floor(MIN_VSYNC_AND_BACK_PORCH_US / lineUs) + 1;
  const blankingPercent = Math.max(20, 30 - (300 * lineUs) / 1000);
  const hblank = floorTo(2 * CELL_PIXELS, (width * blankingPercent) / (100 - blankingPercent));
  const hsyncLen = floorTo(CELL_PIXELS, (width + hblank) * 0.08);
  return {
    ...sizeOf(picture),
    clockKHz: floorTo(CLOCK_STEP_KHZ, ((width + hblank) / lineUs) * 1000),
    hfrontPorch: hblank / 2 - hsyncLen,
    hsyncLen,
    hbackPorch: hblank / 2,
    vfrontPorch: VFRONT_PORCH,
    vsyncLen,
    vbackPorch: Math.max(MIN_VBACK_PORCH, syncAndBackPorch - vsyncLen),
    hsync: 'low',
    vsync: 'high',
  };
}

/** The CVT timing with reduced blanking, for flat panels. */
export function reducedCvtMode(picture: Picture, blanking: ReducedBlanking): Mode {
  const { version, minVblankUs = MIN_REDUCED_VBLANK_US } = blanking;
  const { lines, halfLine } = fieldOf(picture);
  const [hblank, hfrontPorch] = version === 1 ? [160, 48] : [blanking.hblank ?? 80, 8];
  const [minFrontPorch, vsyncLen, minBackPorch] =
    version === 1 ? [VFRONT_PORCH, vsyncLines(picture), MIN_VBACK_PORCH] : [1, 8, FIXED_VBACK_PORCH];
  const lineUs = (1e6 / picture.refreshHz - minVblankUs) / lines;
  const vblank = Math.max(Math.floor(minVblankUs / lineUs) + 1, minFrontPorch + vsyncLen + minBackPorch);

  let vbackPorch = FIXED_VBACK_PORCH;
  if (version === 1) vbackPorch = vblank - VFRONT_PORCH - vsyncLen;
  else if (blanking.earlyVsync) vbackPorch = Math.floor(vblank / 2);

  const width = version === 2 ? picture.width : floorTo(CELL_PIXELS, picture.width);
  const exactKHz = (picture.refreshHz * (lines + vblank + halfLine) * (width + hblank)) / 1000;
  const stepKHz = version === 2 ? 1 : CLOCK_STEP_KHZ;
  return {
    ...sizeOf(picture),
    clockKHz: version === 3 ? Math.ceil(exactKHz / stepKHz) * stepKHz : floorTo(stepKHz, exactKHz),
    hfrontPorch,
    hsyncLen: REDUCED_HSYNC,
    hbackPorch: hblank - hfrontPorch - REDUCED_HSYNC,
    vfrontPorch: vblank - vsyncLen - vbackPorch,
    vsyncLen,
    vbackPorch,
    hsync: 'high',
    vsync: 'low',
  };
}
