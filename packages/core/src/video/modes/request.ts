import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import { atBothClocks, vicModes } from './cta.js';
import { cvtMode, reducedCvtMode } from './cvt.js';
import { dmtModes } from './dmt.js';
import { distinctModes, isPossible, refreshHz, sortModes } from './timing.js';

/** A mode as a user names it. */
export interface ModeRequest {
  readonly width: number;
  readonly height: number;
  /** Absent means any. A whole number stands for the rates that round to it, so 60 covers 59.94. */
  readonly refreshHz?: number;
  /** Absent means progressive. */
  readonly interlaced?: boolean;
  /** Only this very timing will do. */
  readonly timing?: Mode;
}

const MAX_SIZE = 65_535;
const MAX_REFRESH_HZ = 1000;
const USUAL_REFRESH_HZ = 60;
/** Just under the 0.1% that sets 59.94 Hz apart from 60 Hz. */
const FRACTIONAL_RATE_TOLERANCE = 0.0008;

/** Reads "1280x720", "1280x720@59.94" or "1920x1080i@60". Throws "bad-mode". */
export function parseModeRequest(text: string): ModeRequest {
  const refuse = (reason: string): FirstlightError =>
    new FirstlightError('bad-mode', `${JSON.stringify(text)} is not a mode: ${reason}`, {
      remedy: 'Write it like 1280x720, 1280x720@50 or 1920x1080i@60.',
    });
  const match = /^(\d+)[x×](\d+)([ip])?(?:@(\d+(?:\.\d+)?)(?:hz)?)?$/.exec(text.trim().toLowerCase());
  if (!match) throw refuse('expected WIDTHxHEIGHT or WIDTHxHEIGHT@HZ');
  const [width, height] = [Number(match[1]), Number(match[2])];
  const rateHz = match[4] === undefined ? undefined : Number(match[4]);
  if (Math.min(width, height) < 1 || Math.max(width, height) > MAX_SIZE) {
    throw refuse(`width and height must be from 1 to ${MAX_SIZE}`);
  }
  if (rateHz !== undefined && (rateHz < 1 || rateHz > MAX_REFRESH_HZ)) {
    throw refuse(`the refresh rate must be from 1 to ${MAX_REFRESH_HZ} Hz`);
  }
  return {
    width,
    height,
    ...(rateHz !== undefined && { refreshHz: rateHz }),
    ...(match[3] === 'i' && { interlaced: true }),
  };
}

export function requestFor(timing: Mode): ModeRequest {
  return { width: timing.hactive, height: timing.vactive, interlaced: timing.interlaced, timing };
}

function scansAsRequested(mode: Mode, request: ModeRequest): boolean {
  return (mode.interlaced ?? false) === (request.interlaced ?? false);
}

export function matchesRequest(mode: Mode, request: ModeRequest): boolean {
  if (mode.hactive !== request.width || mode.vactive !== request.height) return false;
  if (!scansAsRequested(mode, request)) return false;
  if (request.refreshHz === undefined) return true;
  return Number.isInteger(request.refreshHz)
    ? Math.round(refreshHz(mode)) === request.refreshHz
    : Math.abs(refreshHz(mode) / request.refreshHz - 1) < FRACTIONAL_RATE_TOLERANCE;
}

function rateError(mode: Mode, request: ModeRequest): number {
  return Math.abs(refreshHz(mode) - (request.refreshHz ?? USUAL_REFRESH_HZ));
}

/** The closest in size; among those, one that scans as requested; among those, the closest in rate. */
export function nearestMode(modes: readonly Mode[], request: ModeRequest): Mode | undefined {
  const sizeError = (mode: Mode): number =>
    Math.abs(Math.log(mode.hactive / request.width)) + Math.abs(Math.log(mode.vactive / request.height));
  return sortModes(modes).sort(
    (a, b) =>
      sizeError(a) - sizeError(b) ||
      Number(scansAsRequested(b, request)) - Number(scansAsRequested(a, request)) ||
      rateError(a, request) - rateError(b, request),
  )[0];
}

/**
 * Timings for a display that names none, best first: those of VESA DMT and CTA-861 that match the request, or
 * else the CVT ones, with full and with reduced blanking. Without a rate, nothing faster than 60 Hz comes first.
 */
export function standardModesFor(request: ModeRequest): Mode[] {
  const isFractional = !Number.isInteger(request.refreshHz ?? USUAL_REFRESH_HZ);
  const formats = [...vicModes().values()].flatMap((format) =>
    isFractional ? atBothClocks(format) : format,
  );
  const listed = distinctModes([...dmtModes(), ...formats].filter((mode) => matchesRequest(mode, request)));
  if (listed.length > 0) {
    const isFast = (mode: Mode): number => Number(Math.round(refreshHz(mode)) > USUAL_REFRESH_HZ);
    return listed.sort(
      (a, b) =>
        isFast(a) - isFast(b) ||
        Math.round(rateError(a, request)) - Math.round(rateError(b, request)) ||
        b.clockKHz - a.clockKHz,
    );
  }
  const picture = { ...request, refreshHz: request.refreshHz ?? USUAL_REFRESH_HZ };
  // The older formulas round the clock down to 250 kHz, which can miss the rate. Version 2 has steps of 1 kHz.
  return [
    cvtMode(picture),
    reducedCvtMode(picture, { version: 1 }),
    reducedCvtMode(picture, { version: 2 }),
  ].filter((mode) => isPossible(mode) && matchesRequest(mode, request));
}
