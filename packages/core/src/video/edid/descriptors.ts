import type { Mode, SyncPolarity } from '../../contracts/video.js';
import { vicOf } from '../modes/cta.js';
import { bits, read } from './blocks.js';
import { cvtCodeModes, establishedIiiModes, standardCodesIn, type TimingFormula } from './coded-timings.js';
import type { Findings } from './findings.js';

export const DESCRIPTOR_BYTES = 18;

const ESTABLISHED_TIMINGS_III = 0xf7;
const CVT_CODES = 0xf8;
const STANDARD_TIMINGS = 0xfa;
const PRODUCT_NAME = 0xfc;
const RANGE_LIMITS = 0xfd;

const SECONDARY_GTF_SUPPORTED = 0x02;
const CVT_SUPPORTED = 0x04;

export function polarity(bit: number): SyncPolarity {
  return bit ? 'high' : 'low';
}

function syncOf(flags: number): Pick<Mode, 'hsync' | 'vsync'> {
  // Analogue composite sync always goes low. Digital composite sync has only one polarity to state.
  if (!bits(flags, 4)) return { hsync: 'low', vsync: 'low' };
  const hsync = polarity(bits(flags, 1));
  return bits(flags, 3) ? { hsync, vsync: polarity(bits(flags, 2)) } : { hsync };
}

/** A border counts towards the blanking but not the sync offset. A mode has it in its porches. */
function detailedTiming(descriptor: Uint8Array): Mode {
  const at = (offset: number, high = 7, low = 0): number => bits(read(descriptor, offset), high, low);
  const hblank = at(3) | (at(4, 3, 0) << 8);
  const vblank = at(6) | (at(7, 3, 0) << 8);
  const hfrontPorch = at(15) + (at(8) | (at(11, 7, 6) << 8));
  const hsyncLen = at(9) | (at(11, 5, 4) << 8);
  const vfrontPorch = at(16) + (at(10, 7, 4) | (at(11, 3, 2) << 4));
  const vsyncLen = at(10, 3, 0) | (at(11, 1, 0) << 4);
  const interlaced = at(17, 7, 7) === 1;
  const mode: Mode = {
    clockKHz: read(descriptor, 0, 2) * 10,
    hactive: at(2) | (at(4, 7, 4) << 8),
    hfrontPorch,
    hsyncLen,
    hbackPorch: hblank - hfrontPorch - hsyncLen,
    vactive: (at(5) | (at(7, 7, 4) << 8)) * (interlaced ? 2 : 1),
    vfrontPorch,
    vsyncLen,
    vbackPorch: vblank - vfrontPorch - vsyncLen,
    ...syncOf(at(17)),
    ...(interlaced && { interlaced }),
  };
  // A descriptor cannot say that pixels are repeated, but the video format with the same timing does.
  const repeated = { ...mode, doubleClock: true };
  return mode.hactive === 1440 && vicOf(repeated) !== undefined ? repeated : mode;
}

/** Anything but printable ASCII becomes "?", so that a monitor cannot send commands to a terminal. */
function textOf(field: Uint8Array): string {
  const end = field.findIndex((byte) => byte === 0x0a || byte === 0x00);
  return String.fromCharCode(...(end < 0 ? field : field.subarray(0, end)))
    .replace(/[^ -~]/g, '?')
    .trim();
}

function formulaOf(limits: Uint8Array): TimingFormula {
  if (limits[10] === CVT_SUPPORTED) {
    const onlyReducedBlanking = bits(read(limits, 15), 4, 3) === 0b10;
    return { kind: onlyReducedBlanking ? 'reduced-cvt' : 'cvt' };
  }
  if (limits[10] !== SECONDARY_GTF_SUPPORTED) return { kind: 'gtf' };
  return {
    kind: 'gtf',
    secondary: {
      fromLineRateKHz: read(limits, 12) * 2,
      c: read(limits, 13) / 2,
      m: read(limits, 14, 2),
      k: read(limits, 16),
      j: read(limits, 17) / 2,
    },
  };
}

/** Reads an 18-byte descriptor: a detailed timing or, where the clock would be zero, something else. */
export function readDescriptor(descriptor: Uint8Array, findings: Findings): void {
  const isFiller = descriptor.every((byte) => byte === descriptor[0]);
  if (isFiller) return;
  if (read(descriptor, 0, 2) !== 0) {
    findings.addDetailed(detailedTiming(descriptor));
    return;
  }
  switch (descriptor[3]) {
    case PRODUCT_NAME:
      findings.name ??= textOf(descriptor.subarray(5));
      break;
    case RANGE_LIMITS:
      findings.formula = formulaOf(descriptor);
      break;
    case STANDARD_TIMINGS:
      findings.standardCodes.push(...standardCodesIn(descriptor.subarray(5, 17)));
      break;
    case CVT_CODES:
      findings.addCoded(cvtCodeModes(descriptor.subarray(6)));
      break;
    case ESTABLISHED_TIMINGS_III:
      findings.addCoded(establishedIiiModes(descriptor.subarray(6, 12)));
      break;
  }
}
