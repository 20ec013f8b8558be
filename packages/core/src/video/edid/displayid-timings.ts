import type { Mode } from '../../contracts/video.js';
import { hdmiVicMode, vicMode } from '../modes/cta.js';
import { cvtMode, type Picture, reducedCvtMode } from '../modes/cvt.js';
import { dmtMode } from '../modes/dmt.js';
import { bits, read, records, setBits } from './blocks.js';
import { polarity } from './descriptors.js';
import type { Findings } from './findings.js';

// Data block tags: DisplayID 1.x below 0x20, and 2.x from there.
const TYPE_I = 0x03;
const TYPE_II = 0x04;
const TYPE_III = 0x05;
const TYPE_IV = 0x06;
const DMT_BITMAP = 0x07;
const VIC_BITMAP = 0x08;
const TYPE_V = 0x11;
const TYPE_VI = 0x13;
export const TYPE_VII = 0x22;
export const TYPE_VIII = 0x23;
const TYPE_IX = 0x24;
export const TYPE_X = 0x2a;

/** Width over height, by the aspect code of a type III timing. */
const ASPECTS = [
  [1, 1],
  [5, 4],
  [4, 3],
  [15, 9],
  [16, 9],
  [16, 10],
  [64, 27],
  [256, 135],
] as const;

/** One direction of a detailed timing. Every figure is stored less one, in steps of some unit. */
type Axis = readonly [active: number, blank: number, frontPorch: number, sync: number, polarityBit: number];

function detailedMode(clockKHz: number, h: Axis, v: Axis, interlacedBit: number, unitPixels = 1): Mode {
  const pixels = (stored: number): number => (stored + 1) * unitPixels;
  // DisplayID counts the blanking of an interlaced frame, and a mode that of one field.
  const perField = (lines: number): number => (interlacedBit ? Math.trunc(lines / 2) : lines);
  return {
    clockKHz,
    hactive: pixels(h[0]),
    hfrontPorch: pixels(h[2]),
    hsyncLen: pixels(h[3]),
    hbackPorch: pixels(h[1]) - pixels(h[2]) - pixels(h[3]),
    vactive: v[0] + 1,
    vfrontPorch: perField(v[2] + 1),
    vsyncLen: perField(v[3] + 1),
    vbackPorch: perField(v[1] - v[2] - v[3] - 1),
    hsync: polarity(h[4]),
    vsync: polarity(v[4]),
    ...(interlacedBit === 1 && { interlaced: true }),
  };
}

/** Types I and VII differ only in the unit of the clock. */
function typeIOrVii(timing: Uint8Array, clockUnitKHz: number): Mode {
  const axis = (offset: number): Axis => {
    const word = (index: number): number => read(timing, offset + 2 * index, 2);
    return [word(0), word(1), bits(word(2), 14, 0), word(3), bits(word(2), 15)];
  };
  return detailedMode((read(timing, 0, 3) + 1) * clockUnitKHz, axis(4), axis(12), bits(read(timing, 3), 4));
}

function typeIi(timing: Uint8Array): Mode {
  const at = (offset: number, high: number, low = high): number => bits(read(timing, offset, 2), high, low);
  return detailedMode(
    (read(timing, 0, 3) + 1) * 10,
    [at(4, 8, 0), at(5, 7, 1), at(6, 7, 4), at(6, 3, 0), at(3, 3)],
    [at(7, 11, 0), at(9, 7, 0), at(10, 7, 4), at(10, 3, 0), at(3, 2)],
    at(3, 4),
    8,
  );
}

function typeVi(timing: Uint8Array): Mode {
  const at = (offset: number, high: number, low = high): number => bits(read(timing, offset, 3), high, low);
  return detailedMode(
    at(0, 21, 0) + 1,
    [
      at(3, 13, 0),
      at(7, 7, 0) | (at(9, 3, 0) << 8),
      at(8, 7, 0) | (at(9, 7, 4) << 8),
      at(10, 7, 0),
      at(4, 7),
    ],
    [at(5, 13, 0), at(11, 7, 0), at(12, 7, 0), at(13, 3, 0), at(6, 7)],
    at(13, 7),
  );
}

/** Type VI timings have 14 bytes, or 17 if they say that an image size follows. */
function typeViRecords(payload: Uint8Array): Uint8Array[] {
  if (payload.length < 14) return [];
  return [payload, ...typeViRecords(payload.subarray(bits(read(payload, 2), 6) ? 17 : 14))];
}

/** Formula 0 is CVT with full blanking, and 1 and 2 are those versions of reduced blanking. */
function formulaMode(formula: number, picture: Picture): Mode | undefined {
  if (formula === 0) return cvtMode(picture);
  return formula === 1 || formula === 2 ? reducedCvtMode(picture, { version: formula }) : undefined;
}

function typeIii([options = 0, cells = 0, rate = 0]: Uint8Array): Mode | undefined {
  const aspect = ASPECTS[bits(options, 3, 0)];
  const formula = bits(options, 6, 4);
  if (!aspect || formula > 1) return undefined;
  const width = (cells + 1) * 8;
  return formulaMode(formula, {
    width,
    height: Math.floor((width * aspect[1]) / aspect[0]),
    refreshHz: bits(rate, 6, 0) + 1,
    interlaced: bits(rate, 7) === 1,
  });
}

function pictureAt(timing: Uint8Array, offset: number): Picture {
  return {
    width: read(timing, offset, 2) + 1,
    height: read(timing, offset + 2, 2) + 1,
    refreshHz: read(timing, offset + 4) + 1,
  };
}

function typeV(timing: Uint8Array): Mode | undefined {
  const formula = [2, 1][bits(read(timing, 0), 1, 0)];
  return formula === undefined ? undefined : formulaMode(formula, pictureAt(timing, 2));
}

function typeIx(timing: Uint8Array): Mode | undefined {
  return formulaMode(bits(read(timing, 0), 2, 0), pictureAt(timing, 1));
}

/** Type IX with a third version of reduced blanking, and an optional seventh byte that tunes it. */
function typeX(timing: Uint8Array): Mode | undefined {
  const [options, tuning] = [read(timing, 0), read(timing, 6)];
  const basic = pictureAt(timing, 1);
  const picture = { ...basic, refreshHz: basic.refreshHz + 256 * bits(tuning, 1, 0) };
  const formula = bits(options, 2, 0);
  if (formula !== 3) return formulaMode(formula, picture);
  const hblanks = bits(options, 4)
    ? [160, 168, 176, 184, 192, 200, 152, 144]
    : [80, 88, 96, 104, 112, 120, 128, 136];
  return reducedCvtMode(picture, {
    version: 3,
    hblank: hblanks[bits(tuning, 4, 2)],
    minVblankUs: 460 + 35 * bits(tuning, 7, 5),
    earlyVsync: bits(options, 3) === 1,
  });
}

/** Types IV and VIII: codes from one of three tables. */
function enumeratedModes(payload: Uint8Array, table: number, codeBytes: number): (Mode | undefined)[] {
  const modeOf = [dmtMode, vicMode, hdmiVicMode][table];
  return records(payload, codeBytes).map((code) => modeOf?.(read(code, 0, codeBytes)));
}

/** Reads a DisplayID data block if it holds timings. `revision` is the whole byte, with its option bits. */
export function readTimingBlock(
  tag: number,
  revision: number,
  payload: Uint8Array,
  findings: Findings,
): void {
  const extraBytes = bits(revision, 6, 4);
  switch (tag) {
    case TYPE_I:
      for (const timing of records(payload, 20)) findings.addDetailed(typeIOrVii(timing, 10));
      break;
    case TYPE_II:
      for (const timing of records(payload, 11)) findings.addDetailed(typeIi(timing));
      break;
    case TYPE_III:
      findings.addCoded(records(payload, 3).map(typeIii));
      break;
    case TYPE_IV:
      findings.addCoded(enumeratedModes(payload, bits(revision, 7, 6), 1));
      break;
    case TYPE_V:
      findings.addCoded(records(payload, 7).map(typeV));
      break;
    case TYPE_VI:
      for (const timing of typeViRecords(payload)) findings.addDetailed(typeVi(timing));
      break;
    case TYPE_VII:
      for (const timing of records(payload, 20 + extraBytes)) {
        const mode = findings.addDetailed(typeIOrVii(timing, 1));
        // Before revision 2 this bit meant "preferred".
        if (mode && bits(revision, 2, 0) >= 2 && bits(read(timing, 3), 7)) findings.ycbcr420.push(mode);
      }
      break;
    case TYPE_VIII: {
      const modes = enumeratedModes(payload, bits(revision, 7, 6), 1 + bits(revision, 3));
      findings.addCoded(modes);
      if (bits(revision, 5)) findings.ycbcr420.push(...modes.filter((mode) => mode !== undefined));
      break;
    }
    case TYPE_IX:
      findings.addCoded(records(payload, 6).map(typeIx));
      break;
    case TYPE_X:
      for (const timing of records(payload, 6 + extraBytes)) {
        const mode = typeX(timing);
        if (!findings.accepts(mode)) continue;
        findings.coded.push(mode);
        if (bits(read(timing, 0), 7)) findings.ycbcr420.push(mode);
      }
      break;
    case DMT_BITMAP:
      findings.addCoded(setBits(payload.subarray(0, 10), 'lsb').map((position) => dmtMode(position + 1)));
      break;
    case VIC_BITMAP:
      findings.addCoded(setBits(payload.subarray(0, 8), 'lsb').map((position) => vicMode(position + 1)));
      break;
  }
}
