import type { PanelRecord, PanelStep } from '@firstlight/core';

/** What tells one glass from the other. */
export interface Glass {
  /** The edges and levels of its RGB input. */
  readonly polarities: number;
  /** The clamps of VGH and VGL. */
  readonly gateClamps: readonly [number, number];
  /** The common voltage. */
  readonly vcom: number;
  readonly lowVoltageDetect?: number;
  /** From register 0x52 of page 6 on. */
  readonly gateOptions: readonly number[];
  /** After sleep out, and again after display on. */
  readonly settleMs: number;
}

/** The controller's start, where a board switches its supply. */
const POWER_UP_MS = 20;
const SLEEP_IN_MS = 120;

function page(number: number): PanelStep {
  return { write: [0xff, 0xff, 0x98, 0x06, 0x04, number] };
}

/** The controller does not count up by itself, so each register takes a command. */
function registers(first: number, ...values: number[]): PanelStep[] {
  return values.map((value, offset) => ({ write: [first + offset, value] }));
}

// prettier-ignore
function setUp({ polarities, gateClamps, vcom, lowVoltageDetect, gateOptions }: Glass): PanelStep[] {
  return [
    page(1),
    ...registers(0x08, 0x10), // Serial interface
    ...registers(0x21, polarities),
    ...registers(0x30, 0x02, 0x00), // 480x800, also on the square glass; column inversion
    ...registers(0x40, 0x10, 0x55, 0x02, ...gateClamps), // Charge pumps
    ...registers(0x50, 0x78, 0x78, 0x00, vcom), // Gamma references and VCOM
    ...(lowVoltageDetect === undefined ? [] : registers(0x57, lowVoltageDetect)),
    ...registers(0x60, 0x07, 0x00, 0x08, 0x00), // Source timing
    // Gamma, positive and negative
    ...registers(0xa0, 0x00, 0x07, 0x0c, 0x0b, 0x03, 0x07, 0x06, 0x04, 0x08, 0x0c, 0x13, 0x06, 0x0d, 0x19, 0x10, 0x00),
    ...registers(0xc0, 0x00, 0x07, 0x0c, 0x0b, 0x03, 0x07, 0x07, 0x04, 0x08, 0x0c, 0x13, 0x06, 0x0d, 0x18, 0x10, 0x00),

    page(6), // The gate drivers in the glass
    ...registers(0x00, 0x20, 0x0a, 0x00, 0x00, 0x01, 0x01, 0x98, 0x06, 0x01, 0x80, 0x00, 0x00, 0x01, 0x01, 0x00, 0x00),
    ...registers(0x10, 0xf0, 0xf4, 0x01, 0x00, 0x00, 0xc0, 0x08, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00),
    ...registers(0x20, 0x01, 0x23, 0x45, 0x67, 0x01, 0x23, 0x45, 0x67),
    ...registers(0x30, 0x11, 0x11, 0x00, 0xee, 0xff, 0xbb, 0xaa, 0xdd, 0xcc, 0x66, 0x77, 0x22, 0x22, 0x22, 0x22, 0x22, 0x22),
    ...registers(0x52, ...gateOptions),

    page(7), // The maker's analogue settings
    ...registers(0x18, 0x1d),
    ...registers(0x17, 0x22),
    ...registers(0x02, 0x77),
    ...registers(0x26, 0xb2),
    ...registers(0xe1, 0x79),

    page(0),
    ...registers(0x3a, 0x60), // 18 bits a pixel
    ...registers(0x35, 0x00), // Tearing signal on
  ];
}

/** The wires and sequences of an ILI9806E on 9-bit SPI. */
export function ili9806e(glass: Glass): Omit<PanelRecord, 'modes'> {
  return {
    bus: { type: 'spi', bits: 9, dataFlag: 0x100 },
    supplies: ['power'],
    // Never moved: trees are written for a driver that only sets it to 0.
    pins: { reset: { whenOff: 0, optional: true } },
    preEnable: [
      { on: 'power' },
      { delayMs: POWER_UP_MS },
      ...setUp(glass),
      { write: ['exitSleepMode', 0x00] },
      { delayMs: glass.settleMs },
    ],
    enable: [{ write: ['setDisplayOn', 0x00] }, { delayMs: glass.settleMs }],
    disable: [{ write: ['setDisplayOff'] }],
    postDisable: [{ write: ['enterSleepMode'] }, { delayMs: SLEEP_IN_MS }, { off: 'power' }],
  };
}
