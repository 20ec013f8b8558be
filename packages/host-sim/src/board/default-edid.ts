import type { Mode } from '@firstlight/core';
import {
  baseBlock,
  block,
  descriptor,
  detailedTiming,
  nameDescriptor,
  UNUSED_DESCRIPTOR,
} from '../kit/edid-fields.js';

const NAME = 'Simulated';
const SIZE = { widthMm: 480, heightMm: 270 };
const MAX_CLOCK_MHZ = 150;
const REFRESH_RANGE_HZ = [56, 61];
const LINE_RATE_RANGE_KHZ = [30, 68];
const SRGB_WITH_PREFERRED_TIMING = 0x0e;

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

function firstBlock(): number[] {
  const defaultGtf = 0;
  const limits = [...REFRESH_RANGE_HZ, ...LINE_RATE_RANGE_KHZ, MAX_CLOCK_MHZ / 10, defaultGtf];
  return baseBlock({
    ...SIZE,
    revision: 3,
    features: SRGB_WITH_PREFERRED_TIMING,
    establishedTimings: Object.values(ESTABLISHED).reduce((all, bit) => all | bit),
    descriptors: [
      detailedTiming(PREFERRED, SIZE),
      descriptor(0xfd, limits),
      nameDescriptor(NAME),
      UNUSED_DESCRIPTOR,
    ],
    extensionCount: 1,
  });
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
  return Uint8Array.from([...firstBlock(), ...ctaBlock()]);
}
