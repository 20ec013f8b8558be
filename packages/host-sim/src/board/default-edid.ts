import type { Mode } from '@firstlight/core';

const MANUFACTURER = 'FLT';
const NAME = 'Simulated';
const YEAR = 2024;
const WIDTH_MM = 480;
const HEIGHT_MM = 270;
const MAX_CLOCK_MHZ = 150;
const REFRESH_RANGE_HZ = [56, 61];
const LINE_RATE_RANGE_KHZ = [30, 68];
/** The x and y of red, green, blue and white. */
const SRGB = [0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329];

const PREFERRED: Mode = {
  clockKHz: 148_500,
  hactive: 1920,
  hfrontPorch: 88,
  hsyncLen: 44,
  hbackPorch: 148,
  vactive: 1080,
  vfrontPorch: 4,
  vsyncLen: 5,
  vbackPorch: 36,
};
const ESTABLISHED = { '640x480@60': 0x2000, '800x600@60': 0x0100, '1024x768@60': 0x0008 };
const VIDEO_CODES = { '1920x1080@60': 16, '1280x720@60': 4, '640x480@60': 1 };

function word(value: number): number[] {
  return [value & 0xff, value >> 8];
}

/** The low bytes of two 12-bit figures, then their high nibbles. */
function pair(first: number, second: number): number[] {
  return [first & 0xff, second & 0xff, ((first >> 8) << 4) | (second >> 8)];
}

function block(content: readonly number[]): number[] {
  const sum = content.reduce((total, byte) => total + byte);
  return [...content, ...Array<number>(127 - content.length).fill(0), -sum & 0xff];
}

/** For porches and pulses that fit the low bits of their fields. */
function detailedTiming(mode: Mode): number[] {
  const highBits = 0;
  const borders = [0, 0];
  const separateHighSyncs = 0x1e;
  return [
    word(mode.clockKHz / 10),
    pair(mode.hactive, mode.hfrontPorch + mode.hsyncLen + mode.hbackPorch),
    pair(mode.vactive, mode.vfrontPorch + mode.vsyncLen + mode.vbackPorch),
    [mode.hfrontPorch, mode.hsyncLen, (mode.vfrontPorch << 4) | mode.vsyncLen, highBits],
    pair(WIDTH_MM, HEIGHT_MM),
    borders,
    separateHighSyncs,
  ].flat();
}

function descriptor(tag: number, content: readonly number[]): number[] {
  return [0, 0, 0, tag, 0, ...content, 0x0a, ...Array<number>(12 - content.length).fill(0x20)];
}

/** Eight figures of ten bits: all the low pairs of bits, then all the high bytes. */
function chromaticity(): number[] {
  const figures = SRGB.map((coordinate) => Math.round(coordinate * 1024));
  const lowBits = figures.reduce((packed, figure) => (packed << 2) | (figure & 3), 0);
  return [...word(lowBits).reverse(), ...figures.map((figure) => figure >> 2)];
}

function baseBlock(): number[] {
  const letters = Buffer.from(MANUFACTURER).reduce((packed, letter) => (packed << 5) | (letter - 64), 0);
  const established = Object.values(ESTABLISHED).reduce((all, bit) => all | bit);
  const defaultGtf = 0;
  const fields = {
    header: [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00],
    manufacturer: word(letters).reverse(),
    productCode: word(1),
    serialNumber: [0, 0, 0, 0],
    weekAndYear: [1, YEAR - 1990],
    version: [1, 3],
    digitalInput: 0x80,
    sizeCm: [WIDTH_MM / 10, HEIGHT_MM / 10],
    gamma: 220 - 100,
    srgbWithPreferredTiming: 0x0e,
    chromaticity: chromaticity(),
    establishedTimings: [...word(established).reverse(), 0],
    noStandardTimings: Array<number>(16).fill(0x01),
    preferredTiming: detailedTiming(PREFERRED),
    rangeLimits: descriptor(0xfd, [
      ...REFRESH_RANGE_HZ,
      ...LINE_RATE_RANGE_KHZ,
      MAX_CLOCK_MHZ / 10,
      defaultGtf,
    ]),
    name: descriptor(0xfc, [...Buffer.from(NAME)]),
    unusedDescriptor: [0, 0, 0, 0x10, ...Array<number>(14).fill(0)],
    extensionCount: 1,
  };
  return block(Object.values(fields).flat());
}

function ctaBlock(): number[] {
  const dataBlock = (tag: number, payload: number[]): number[] => [(tag << 5) | payload.length, ...payload];
  const hdmi = {
    oui: [0x03, 0x0c, 0x00],
    cecAddress: [0x10, 0x00],
    noDeepColor: 0,
    maxTmds: MAX_CLOCK_MHZ / 5,
  };
  const capability = { extendedTag: 0, selectableRangeAndUnderscan: 0x4a };
  const dataBlocks = [
    ...dataBlock(2, Object.values(VIDEO_CODES)),
    ...dataBlock(3, Object.values(hdmi).flat()),
    ...dataBlock(7, Object.values(capability)),
  ];
  const header = {
    tag: 0x02,
    revision: 3,
    timingsAt: 4 + dataBlocks.length,
    underscanAndOneNativeTiming: 0x81,
  };
  return block([...Object.values(header), ...dataBlocks]);
}

/** The made-up HDMI monitor in every simulated socket: 1920x1080 at 60 Hz, and four smaller modes. */
export function defaultEdid(): Uint8Array {
  return Uint8Array.from([...baseBlock(), ...ctaBlock()]);
}
