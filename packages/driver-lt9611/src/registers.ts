// A register's number is its page, then its offset. The chip has no public datasheet, so the tables keep their numbers.
import { htotal, type Mode, vtotal } from '@firstlight/core';

export type Writes = readonly (readonly [register: number, value: number])[];

export const PAGE = 0xff;
export const REGISTER_ACCESS = 0x80ee;
export const REVISION = 0x8002;

export const INTERRUPT_MASK = 0x8203;
export const INTERRUPT_CLEAR = 0x8207;
export const INTERRUPT_FLAGS = 0x820f;
export const UNPLUGGED = 0x80;
export const PLUGGED = 0x40;
export const NOTHING_CLEARED = 0x3f;
export const INPUT_FLAGS = 0x820c;
export const INPUT_CHANGED = 0x01;
export const CABLE = 0x825e;
export const CABLE_PRESENT = 0x05;

export const OUTPUT = 0x8130;
export const OUTPUT_OFF = 0x6a;
export const OUTPUT_ON = 0xea;

export const DDC_OFFSET = 0x8505;
export const DDC_CONTROL = 0x8507;
export const DDC_STATUS = 0x8540;
export const DDC_DONE = 0x02;
export const DDC_DATA = 0x8583;
export const DDC_PIECE_BYTES = 32;

/** Values for consecutive registers. */
function run(first: number, values: readonly number[]): Writes {
  return values.map((value, index) => [first + index, value]);
}

function highFirst(value: number): number[] {
  return [value >> 8, value & 0xff];
}

// prettier-ignore
export const SYSTEM_SET_UP: Writes = [
  [0x8101, 0x18], [0x821b, 0x69], [0x821c, 0x78], [0x82cb, 0x69], [0x82cc, 0x78], [0x8251, 0x01], [0x8258, 0x0a],
  [0x8259, 0x80], [0x829e, 0xf7], [0x8004, 0xf0], [0x8006, 0xf0], [0x800a, 0x80], [0x800b, 0x40], [0x800d, 0xef],
  [0x8011, 0xfa],
];

// prettier-ignore
export const WAKE: Writes = [[0x8102, 0x12], [0x8123, 0x40], [OUTPUT, OUTPUT_OFF], [0x8011, 0xfa]];

// prettier-ignore
export const SLEEP: Writes = [
  [0x8024, 0x76], [0x8023, 0x01], [0x8157, 0x03], [0x8149, 0x0b], [0x8102, 0x48], [0x8123, 0x80], [OUTPUT, 0x00],
  [0x8011, 0x0a],
];

// prettier-ignore
export const ACKNOWLEDGE_INPUT_CHANGE: Writes = [[0x829e, 0xff], [0x829e, 0xf7], [0x8204, 0xff], [0x8204, 0xfe]];

// prettier-ignore
export const DDC_SET_UP: Writes = [[0x8503, 0xc9], [0x8504, 0xa0], [DDC_OFFSET, 0], [0x8506, DDC_PIECE_BYTES], [0x8514, 0x7f]];
export const DDC_START: Writes = [0x36, 0x31, 0x37].map((value) => [DDC_CONTROL, value]);
export const DDC_IDLE = 0x1f;

// prettier-ignore
export const RECEIVERS: Writes = [
  [0x8106, 0x40], [0x810a, 0xfe], [0x810b, 0xbf], [0x8111, 0x40], [0x8115, 0xfe], [0x8116, 0xbf], [0x811c, 0x03],
  [0x8120, 0x03],
];

export const OUTPUT_STAGE: Writes = [
  ...run(OUTPUT, [OUTPUT_OFF, 0x44, 0x4a, 0x0b, 0x00, 0x00, 0x00, 0x44]),
  ...run(0x813f, [0x0f, 0xa0, 0xa0, 0xa0, 0xa0, 0x0a]),
];

/** Four lanes on one input. */
// prettier-ignore
export function input(port: 'A' | 'B'): Writes {
  const choice: Writes = port === 'A' ? [[0x8250, 0x10]] : [[0x8250, 0x14], [0x8303, 0x40]];
  return [[0x8300, 0x00], [0x830a, 0x00], [0x824f, 0x80], ...choice, [0x8302, 0x0a], [0x8306, 0x0a]];
}

/** The PLL runs this many times as fast as the pixels. */
function postDivider(clockKHz: number): { factor: number; code: number } {
  if (clockKHz > 150_000) return { factor: 1, code: 0x88 };
  return clockKHz > 70_000 ? { factor: 2, code: 0x99 } : { factor: 4, code: 0xaa };
}

// prettier-ignore
export function pll({ clockKHz }: Mode): Writes {
  const halfKHz = Math.floor(clockKHz / 2);
  return [
    [0x8123, 0x40], [0x8124, 0x64], [0x8125, 0x80], [0x8126, 0x55], [0x812c, 0x37], [0x812f, 0x01], [0x8126, 0x55],
    [0x8127, 0x66], [0x8128, 0x88], [0x812a, 0x20], [0x812d, postDivider(clockKHz).code],
    ...run(0x82e3, [halfKHz >> 16, ...highFirst(halfKHz & 0xffff)]),
    [0x82de, 0x20], [0x82de, 0xe0], [0x8016, 0xf1], [0x8016, 0xf3],
  ];
}

export function timings(mode: Mode): Writes {
  const { hactive, hfrontPorch, hsyncLen, hbackPorch, vactive, vfrontPorch, vsyncLen, vbackPorch } = mode;
  const syncToActive = hsyncLen + hbackPorch;
  return [
    ...run(0x830d, [vtotal(mode), vactive, htotal(mode), hactive].flatMap(highFirst)),
    ...run(0x8315, [vsyncLen, hsyncLen, vfrontPorch, vsyncLen + vbackPorch]),
    ...run(0x8319, [
      hfrontPorch & 0xff,
      ((hfrontPorch >> 8) << 4) | (syncToActive >> 8),
      syncToActive & 0xff,
    ]),
    [0x831d, 0x10 | (mode.hsync === 'low' ? 0x02 : 0) | (mode.vsync === 'low' ? 0x01 : 0)],
  ];
}

// prettier-ignore
export function clockRecovery({ clockKHz }: Mode): Writes {
  return [
    [0x830b, 0x01], [0x830c, 0x10], [0x8348, 0x00], [0x8349, 0x81], [0x8321, 0x4a], [0x8324, 0x71], [0x8325, 0x30],
    [0x832a, 0x01], [0x834a, 0x40], [0x832d, 0x38], [0x8331, 0x08],
    [0x8326, Math.floor((clockKHz * 5 * postDivider(clockKHz).factor) / 27_000)],
    [0x8011, 0x5a], [0x8011, 0xfa],
  ];
}

// prettier-ignore
export function signalling(aviInfoframe: Uint8Array, isHdmi: boolean): Writes {
  return [
    ...run(0x8440, [0x82, 0x02, 0x0d, ...aviInfoframe]),
    [0x843d, 0x0a], [0x82d6, isHdmi ? 0x8c : 0x0c], [0x82d7, 0x04],
  ];
}
