import type { Mode } from '../../contracts/video.js';
import type { Picture } from './cvt.js';

/** How the share of horizontal blanking falls with the line rate, in the letters of the standard. */
export interface GtfCurve {
  /** Offset, in percent. */
  readonly c: number;
  /** Gradient, in percent times kHz. */
  readonly m: number;
  /** Scaling factor, in 256ths. */
  readonly k: number;
  /** Weighting of the scaling factor, in percent. */
  readonly j: number;
}

// The constants of the VESA Generalized Timing Formula 1.1.
const DEFAULT_CURVE: GtfCurve = { c: 40, m: 600, k: 128, j: 20 };
const CELL_PIXELS = 8;
const VFRONT_PORCH = 1;
const VSYNC_LINES = 3;
const MIN_VSYNC_AND_BACK_PORCH_US = 550;

function roundTo(step: number, value: number): number {
  return Math.round(value / step) * step;
}

/** The progressive GTF timing, on the default curve or on a monitor's secondary one. */
export function gtfMode(picture: Omit<Picture, 'interlaced'>, secondary?: GtfCurve): Mode {
  const { height, refreshHz } = picture;
  const { c, m, k, j } = secondary ?? DEFAULT_CURVE;
  const width = roundTo(CELL_PIXELS, picture.width);
  const estimatedLineUs = (1e6 / refreshHz - MIN_VSYNC_AND_BACK_PORCH_US) / (height + VFRONT_PORCH);
  const syncAndBackPorch = Math.round(MIN_VSYNC_AND_BACK_PORCH_US / estimatedLineUs);
  const lineRateKHz = (refreshHz * (height + VFRONT_PORCH + syncAndBackPorch)) / 1000;
  const blankingPercent = ((c - j) * k) / 256 + j - (m * k) / 256 / lineRateKHz;
  const hblank = roundTo(2 * CELL_PIXELS, (width * blankingPercent) / (100 - blankingPercent));
  const hsyncLen = roundTo(CELL_PIXELS, (width + hblank) * 0.08);
  return {
    clockKHz: Math.round((width + hblank) * lineRateKHz),
    hactive: width,
    hfrontPorch: hblank / 2 - hsyncLen,
    hsyncLen,
    hbackPorch: hblank / 2,
    vactive: height,
    vfrontPorch: VFRONT_PORCH,
    vsyncLen: VSYNC_LINES,
    vbackPorch: syncAndBackPorch - VSYNC_LINES,
    // The polarities tell the monitor which curve is in use.
    hsync: secondary ? 'high' : 'low',
    vsync: secondary ? 'low' : 'high',
  };
}
