import { type Edid, htotal, type Mode, vtotal } from '@firstlight/core';
import { infoframeFor, needsLimitedRange } from './range.js';
import { type Step, TDA19988 } from './registers.js';

// Registers as 0xPPRR, with their page.

const POWER_DOWN = 0x000e;
const PREFILTER_DOWN = 0x01;
const MATRIX_DOWN = 0x02;
const INPUT_SYNC = 0x0023;
const SYNC_FROM_PINS = 0x20;
const INPUT_BLANKING = 0x0024;
const INPUT_CLOCKING = 0x0025;
const MATRIX = 0x0080;
const MATRIX_BYPASSED = 0x05;
const VIDEO_FORMAT = 0x00a0;
/** Twenty figures of 16 bits. */
const TIMINGS = 0x00a1;
/** Writing it makes the chip take the timings. */
const GENERATOR_START = 0x00ca;
const GENERATOR = 0x00cb;
const ISLANDS_OFF = 0x40;
const TOGGLE_SYNCS = 0x04;
const BLANKING_FILL = 0x00d6;
const FILTER = 0x00e4;
const OUTPUT_RANGE = 0x00e5;
const PIXEL_REPETITION = 0x00f0;

const SERIAL_PLL = 0x0200;
const SERIAL_PLL_MANUAL_CURRENT = 0x40;
const SERIAL_DIVIDER = 0x0201;
const SERIAL_CLOCK = 0x0202;
const SERIAL_CLOCK_CCIR_AND_DE = 0x05;
const SERIALIZER = 0x0203;
const CLOCK_SELECT = 0x0211;
const ANALOGUE = 0x0212;

const AVI_INFOFRAME = 0x1040;
const AUDIO_CONTROL = 0x1100;
const AUDIO_MUTED = 0x01;
const ENCODER = 0x110d;
const ENCODE_HDMI = 0x04;
const INFOFRAMES_SENT = 0x110f;
const SEND_VENDOR = 0x02;
const SEND_AVI = 0x04;
const TRANSMITTER_MODE = 0x12b8;
const MODE_HDMI = 0x02;

/** The PLL's divider is the number of these that the pixel clock is below. */
const DIVIDER_STEPS_KHZ = [80_000, 40_000, 20_000];

// prettier-ignore
export const PLL_DEFAULTS: readonly Step[] = [
  [SERIAL_PLL, 0x00], [SERIAL_DIVIDER, 0x01], [SERIAL_CLOCK, 0x00], [SERIALIZER, 0x00], [0x0204, 0x00], [0x0205, 0x00],
  [0x020e, 0x03], [CLOCK_SELECT, 0x09], [0x0207, 0xfa], [0x0208, 0x00], [0x0209, 0x5b], [0x020a, 0x00], [0x0206, 0x10],
];

const FULL_RANGE: readonly Step[] = [[MATRIX, MATRIX_BYPASSED], { register: POWER_DOWN, set: MATRIX_DOWN }];

/** After the control byte: offsets at the input, three rows that scale by 879/1024, and offsets at the output. */
// prettier-ignore
const LIMITED_RANGE: readonly Step[] = [
  { register: POWER_DOWN, clear: MATRIX_DOWN },
  [MATRIX, 0x02, ...[0, 0, 0,  879, 0, 0,  0, 879, 0,  0, 0, 879,  64, 64, 64].flatMap(highFirst)],
];

function highFirst(word: number): number[] {
  return [word >> 8, word & 0xff];
}

/** In the order of their registers. Pixels and lines count from the end of the picture. */
function timingsOf(mode: Mode): number[] {
  const { hactive, hfrontPorch, hsyncLen, vactive, vfrontPorch, vsyncLen, interlaced } = mode;
  const [pixels, lines] = [htotal(mode), vtotal(mode)];
  const blankLines = vfrontPorch + vsyncLen + mode.vbackPorch;
  const vsyncAt = (line: number, pixel: number): number[] => [line, pixel, line + vsyncLen, pixel];
  const activeFrom = (line: number): number[] => [line, line + (interlaced ? vactive >> 1 : vactive)];
  return [
    ...[hfrontPorch + 3, vfrontPorch + 1],
    ...[pixels, lines],
    ...vsyncAt(vfrontPorch, hfrontPorch),
    ...(interlaced ? vsyncAt(vfrontPorch + (lines >> 1), hfrontPorch + (pixels >> 1)) : [0, 0, 0, 0]),
    ...[hfrontPorch, hfrontPorch + hsyncLen],
    ...activeFrom(interlaced ? blankLines : blankLines - 1),
    ...(interlaced ? activeFrom(blankLines + (lines >> 1)) : [0, 0]),
    ...[pixels - hactive, pixels],
  ];
}

function hdmiSteps(lowSyncs: number, infoframe: readonly number[]): Step[] {
  return [
    [GENERATOR, TOGGLE_SYNCS | lowSyncs],
    [ENCODER, ENCODE_HDMI],
    { register: TRANSMITTER_MODE, set: MODE_HDMI },
    { register: INFOFRAMES_SENT, clear: SEND_AVI },
    [AVI_INFOFRAME, ...infoframe],
    { register: INFOFRAMES_SENT, set: SEND_AVI },
    { register: INFOFRAMES_SENT, clear: SEND_VENDOR },
  ];
}

/** The whole set-up, in order. It makes DVI first, and adds HDMI for a monitor that takes it. */
export function setupSteps(mode: Mode, monitor: Edid | undefined, version: number): Step[] {
  const isLimited = needsLimitedRange(mode, monitor);
  const lowSyncs = (mode.hsync === 'low' ? 0x01 : 0) | (mode.vsync === 'low' ? 0x02 : 0);
  return [
    { register: AUDIO_CONTROL, set: AUDIO_MUTED },
    [GENERATOR, ISLANDS_OFF],
    { register: TRANSMITTER_MODE, clear: MODE_HDMI },
    [ENCODER, 0],

    [FILTER, 0],
    { register: POWER_DOWN, set: PREFILTER_DOWN },
    [INPUT_CLOCKING, 0],
    [INPUT_BLANKING, 0],

    { register: SERIAL_PLL, clear: SERIAL_PLL_MANUAL_CURRENT },
    { register: SERIAL_CLOCK, clear: SERIAL_CLOCK_CCIR_AND_DE },
    [SERIALIZER, 0],
    [OUTPUT_RANGE, 0],
    [PIXEL_REPETITION, 0],
    [CLOCK_SELECT, 0x09],
    [SERIAL_DIVIDER, DIVIDER_STEPS_KHZ.filter((stepKHz) => mode.clockKHz < stepKHz).length],

    ...(isLimited ? LIMITED_RANGE : FULL_RANGE),
    [ANALOGUE, 0x09],

    [INPUT_SYNC, SYNC_FROM_PINS | (lowSyncs << 1)],
    [VIDEO_FORMAT, 0],
    ...timingsOf(mode).map((figure, index): Step => [TIMINGS + 2 * index, ...highFirst(figure)]),
    ...(version === TDA19988 ? [[BLANKING_FILL, 0] as const] : []),
    [GENERATOR, ISLANDS_OFF | TOGGLE_SYNCS | lowSyncs],
    [GENERATOR_START, 0],

    ...(monitor?.hdmi ? hdmiSteps(lowSyncs, infoframeFor(mode, monitor, isLimited)) : []),
  ];
}
