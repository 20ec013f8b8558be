// What a driver may say about video, whether in a record or from a hook.
import type { DsiFlag, DsiPixelFormat } from '../contracts/dsi.js';
import type { BusFlag, DisplayInfo, Mode } from '../contracts/video.js';
import { among, amount, list, optional, type Rule, text, trueOrFalse, whole } from '../text/shape.js';

// prettier-ignore
const BUS_FLAGS: readonly BusFlag[] = [
  'de-low', 'de-high', 'pixdata-sample-negedge', 'pixdata-sample-posedge', 'data-msb-to-lsb', 'data-lsb-to-msb',
  'sync-sample-negedge', 'sync-sample-posedge', 'sharp-signals',
];
// prettier-ignore
export const DSI_FLAGS: readonly DsiFlag[] = [
  'video', 'burst', 'sync-pulse', 'auto-vert', 'hsync-end', 'no-hfp', 'no-hbp', 'no-hsa', 'vsync-flush', 'no-eot',
  'non-continuous-clock', 'low-power-commands', 'packet-end-aligned',
];
const DSI_FORMATS: readonly DsiPixelFormat[] = ['RGB888', 'RGB666', 'RGB666_PACKED', 'RGB565'];

const flag = optional(trueOrFalse);
const polarity = optional(among(['high', 'low']));

export const busFormats = optional(list(text(/^\S+$/, 'a text such as "RGB888_1X24"')));
export const busFlags = optional(list(among(BUS_FLAGS)));

export const MODE_RULES: Readonly<Record<keyof Mode, Rule>> = {
  clockKHz: whole(1),
  hactive: whole(1),
  hfrontPorch: whole(0),
  hsyncLen: whole(0),
  hbackPorch: whole(0),
  vactive: whole(1),
  vfrontPorch: whole(0),
  vsyncLen: whole(0),
  vbackPorch: whole(0),
  hsync: polarity,
  vsync: polarity,
  interlaced: flag,
  preferred: flag,
  doubleClock: flag,
  doubleScan: flag,
  ycbcr420Only: flag,
  aspect: optional(text(/^\d+:\d+$/, 'a text such as "16:9"')),
};

export const DISPLAY_RULES: Readonly<Record<keyof DisplayInfo, Rule>> = {
  widthMm: optional(amount),
  heightMm: optional(amount),
  bitsPerColor: optional(whole(1)),
  rotationDegrees: optional(among([0, 90, 180, 270])),
  busFormats,
  busFlags,
};

export const DSI_RULES = {
  lanes: whole(1, 4),
  format: among(DSI_FORMATS),
  flags: list(among(DSI_FLAGS)),
} as const;
