import type { Mode } from '../../contracts/video.js';
import { cvtMode, reducedCvtMode } from '../modes/cvt.js';
import { dmtMode, dmtModeOfStandardCode } from '../modes/dmt.js';
import { type GtfCurve, gtfMode } from '../modes/gtf.js';
import { parseTiming } from '../modes/table.js';
import { htotal } from '../modes/timing.js';
import { bits, read, records, setBits } from './blocks.js';

/** The formula for standard timings that are not in the DMT table. */
export type TimingFormula =
  | { readonly kind: 'gtf'; readonly secondary?: GtfCurve & { readonly fromLineRateKHz: number } }
  | { readonly kind: 'cvt' | 'reduced-cvt' };

/** Established timings I and II in the order of their bits: a DMT ID, or the timing of an IBM or Apple mode. */
const ESTABLISHED = [
  '28320 720 18 108 54 400 21 2 26 -+',
  '35500 720 18 108 54 400 12 2 35 -+',
  0x04,
  '30240 640 64 64 96 480 3 3 39 --',
  0x05,
  0x06,
  0x08,
  0x09,
  0x0a,
  0x0b,
  '57284 832 32 64 224 624 1 3 39 --',
  0x0f,
  0x10,
  0x11,
  0x12,
  0x24,
  '100000 1152 48 128 128 870 3 3 39 ++',
];

/** The DMT IDs of established timings III, in the order of their bits. */
const ESTABLISHED_III = [
  0x01, 0x02, 0x03, 0x07, 0x0e, 0x0c, 0x13, 0x15, 0x16, 0x17, 0x18, 0x19, 0x20, 0x21, 0x23, 0x25, 0x27, 0x2e,
  0x2f, 0x30, 0x31, 0x29, 0x2a, 0x2b, 0x2c, 0x39, 0x3a, 0x3b, 0x3c, 0x33, 0x34, 0x35, 0x36, 0x37, 0x3e, 0x3f,
  0x41, 0x42, 0x44, 0x45, 0x46, 0x47, 0x49, 0x4a,
];

function modesOfBitmap(bitmap: Uint8Array, table: readonly (number | string)[]): Mode[] {
  return setBits(bitmap, 'msb').flatMap((position) => {
    const entry = table[position];
    if (entry === undefined) return [];
    return typeof entry === 'string' ? parseTiming(entry) : (dmtMode(entry) ?? []);
  });
}

export function establishedModes(bitmap: Uint8Array): Mode[] {
  return modesOfBitmap(bitmap, ESTABLISHED);
}

export function establishedIiiModes(bitmap: Uint8Array): Mode[] {
  return modesOfBitmap(bitmap, ESTABLISHED_III);
}

/** The slots of a list of standard timings that are in use. 01 01 marks a free one, and so do zeros and spaces. */
export function standardCodesIn(list: Uint8Array): number[] {
  return records(list, 2)
    .map((slot) => (read(slot, 0) << 8) | read(slot, 1))
    .filter((code) => code >> 8 > 1 && code !== 0x2020);
}

export function standardMode(code: number, revision: number, formula: TimingFormula): Mode | undefined {
  const listed = dmtModeOfStandardCode(code);
  // The formulas are younger than EDID 1.1.
  if (listed || revision < 2) return listed;
  const width = (bits(code, 15, 8) + 31) * 8;
  const heightOverWidth = [revision < 3 ? 1 : 10 / 16, 3 / 4, 4 / 5, 9 / 16][bits(code, 7, 6)] ?? 1;
  const picture = { width, height: Math.floor(width * heightOverWidth), refreshHz: bits(code, 5, 0) + 60 };
  switch (formula.kind) {
    case 'cvt':
      return cvtMode(picture);
    case 'reduced-cvt':
      return reducedCvtMode(picture, { version: 1 });
    case 'gtf': {
      const mode = gtfMode(picture);
      const { secondary } = formula;
      const lineRateKHz = mode.clockKHz / htotal(mode);
      return secondary && lineRateKHz >= secondary.fromLineRateKHz ? gtfMode(picture, secondary) : mode;
    }
  }
}

/** The modes of a list of three-byte CVT codes, each of which is a size with up to five rates. */
export function cvtCodeModes(list: Uint8Array): Mode[] {
  return records(list, 3).flatMap(([lines = 0, shape = 0, rates = 0]) => {
    const height = (((bits(shape, 7, 4) << 8) | lines) + 1) * 2;
    const [across, down] = [[4, 3] as const, [16, 9] as const, [16, 10] as const][bits(shape, 3, 2)] ?? [
      15, 9,
    ];
    const width = Math.floor((height * across) / down / 8) * 8;
    const full = [50, 60, 75, 85]
      .filter((_, index) => bits(rates, 4 - index))
      .map((refreshHz) => cvtMode({ width, height, refreshHz }));
    return bits(rates, 0)
      ? [...full, reducedCvtMode({ width, height, refreshHz: 60 }, { version: 1 })]
      : full;
  });
}
