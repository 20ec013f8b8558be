import { type BusFormat, definePanel, type DriverClass, type PanelRecord } from '@firstlight/core';
import { ili9806e } from './ili9806e.js';
import { ST7701 } from './st7701.js';

// prettier-ignore
const RECTANGULAR: PanelRecord = {
  modes: [{
    clockKHz: 32_000,
    hactive: 480, hfrontPorch: 10, hsyncLen: 16, hbackPorch: 59, hsync: 'low',
    vactive: 800, vfrontPorch: 15, vsyncLen: 113, vbackPorch: 15, vsync: 'low',
  }],
  display: { widthMm: 61, heightMm: 103, busFlags: ['pixdata-sample-posedge'] },
  ...ili9806e({
    polarities: 0x0d, gateClamps: [0x84, 0x84], vcom: 0x77, lowVoltageDetect: 0x60, gateOptions: [0x10, 0x10, 0x13],
    settleMs: 200,
  }),
};

// prettier-ignore
const SQUARE: PanelRecord = {
  modes: [{
    clockKHz: 36_720,
    hactive: 720, hfrontPorch: 20, hsyncLen: 20, hbackPorch: 40, hsync: 'low',
    vactive: 720, vfrontPorch: 15, vsyncLen: 15, vbackPorch: 15, vsync: 'high',
  }],
  display: { widthMm: 72, heightMm: 72 },
  ...ili9806e({ polarities: 0x09, gateClamps: [0x09, 0x07], vcom: 0x6d, gateOptions: [0x10, 0x10], settleMs: 120 }),
};

// prettier-ignore
const ROUND: PanelRecord = {
  modes: [{
    clockKHz: 19_200,
    hactive: 480, hfrontPorch: 10, hsyncLen: 16, hbackPorch: 56, hsync: 'low',
    vactive: 480, vfrontPorch: 15, vsyncLen: 60, vbackPorch: 15, vsync: 'low',
  }],
  display: { widthMm: 53, heightMm: 53, busFlags: ['pixdata-sample-posedge'] },
  ...ST7701,
};

function wiredAs(format: BusFormat, record: PanelRecord): DriverClass {
  return definePanel({ ...record, display: { ...record.display, busFormats: [format] } });
}

/** HyperPixel 4: 480x800. */
export const HyperPixel4: DriverClass = wiredAs('RGB666_1X24_CPADHI', RECTANGULAR);
/** HyperPixel 4 Square: 720x720, with red and blue swapped. */
export const HyperPixel4Square: DriverClass = wiredAs('BGR666_1X24_CPADHI', SQUARE);
/** HyperPixel 2.1 Round: 480x480. */
export const HyperPixel2Round: DriverClass = wiredAs('RGB666_1X24_CPADHI', ROUND);

/** The panel of the HyperPixel 4, on 24 lines. */
export const Txw397017s2: DriverClass = wiredAs('RGB888_1X24', RECTANGULAR);
/** The panel of the Square, on 24 lines. */
export const Tl040hds20ct: DriverClass = wiredAs('BGR888_1X24', SQUARE);
/** The panel of the Round, on 24 lines. */
export const Txw210001b0: DriverClass = wiredAs('RGB888_1X24', ROUND);
