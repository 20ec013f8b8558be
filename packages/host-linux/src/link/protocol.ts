// The numbers of firstlight-link.h in @firstlight/kernel-link, which says what they mean. Structures are given as
// their size and the offsets of their fields.
import type { BusFlag, DsiFlag, DsiPixelFormat } from '@firstlight/core';

export const PROTOCOL = 1;

export const REQUEST = {
  getInfo: 0x8050f100,
  setSink: 0x5428f101,
  start: 0xf102,
  done: 0xf103,
  dsiTransfer: 0xc400f104,
  waitHpd: 0xf105,
} as const;

export const INFO = {
  bytes: 80,
  protocol: 0,
  flags: 4,
  connectorId: 8,
  card: 12,
  dsiLanes: 16,
  dsiFormat: 20,
  dsiFlags: 24,
  dsiChannel: 28,
  timeoutsMs: 32,
  connectorName: 48,
} as const;
export const INFO_FLAG = { dsi: 0x02, hpdWait: 0x20, running: 0x40 } as const;

export const AXIS = { bytes: 8, active: 0, syncStart: 2, syncEnd: 4, total: 6 } as const;
export const MODE = { bytes: 24, clockKhz: 0, h: 4, v: 12, flags: 20 } as const;
export const MODE_FLAG = {
  hsyncHigh: 0x01,
  hsyncLow: 0x02,
  vsyncHigh: 0x04,
  vsyncLow: 0x08,
  interlaced: 0x10,
  doubleScan: 0x20,
} as const;

export const SINK = {
  bytes: 5160,
  flags: 0,
  busFormat: 8,
  busFlags: 12,
  bitsPerColor: 16,
  widthMm: 20,
  heightMm: 24,
  modeCount: 28,
  edidBytes: 32,
  modes: 40,
  edid: 3112,
} as const;
export const SINK_FLAG = { connected: 0x1, listedOnly: 0x2 } as const;

export const EVENT = { bytes: 64, serial: 0, hook: 4, timeoutMs: 8, mode: 16, adjusted: 40 } as const;
export const HOOK = { preEnable: 1, enable: 2, disable: 3, postDisable: 4, lost: 5 } as const;

export const DSI_TRANSFER = { bytes: 1024, type: 0, writeBytes: 8, readBytes: 12, data: 16 } as const;

export const MAX = {
  clockKhz: 10_000_000,
  total: 32767,
  modes: 128,
  edidBytes: 2048,
  writeBytes: 1008,
  readBytes: 256,
  hpdWaitUs: 2_000_000,
} as const;

/** In the order of their numbers. */
export const DSI_FORMATS: readonly DsiPixelFormat[] = ['RGB888', 'RGB666', 'RGB666_PACKED', 'RGB565'];

/** In the order of their bits. */
export const DSI_FLAGS: readonly DsiFlag[] = [
  'video',
  'burst',
  'sync-pulse',
  'auto-vert',
  'hsync-end',
  'no-hfp',
  'no-hbp',
  'no-hsa',
  'vsync-flush',
  'no-eot',
  'non-continuous-clock',
  'low-power-commands',
  'packet-end-aligned',
];

/** In the order of the bits of DRM_BUS_FLAG_*. */
export const BUS_FLAGS: readonly BusFlag[] = [
  'de-low',
  'de-high',
  'pixdata-sample-negedge',
  'pixdata-sample-posedge',
  'data-msb-to-lsb',
  'data-lsb-to-msb',
  'sync-sample-negedge',
  'sync-sample-posedge',
  'sharp-signals',
];

/** The values of MEDIA_BUS_FMT_*, for the formats that display controllers send. */
export const MEDIA_BUS_FORMATS: Readonly<Record<string, number>> = {
  RGB444_1X12: 0x1016,
  RGB565_1X16: 0x1017,
  RGB666_1X18: 0x1009,
  RGB666_1X24_CPADHI: 0x1015,
  RGB565_1X24_CPADHI: 0x1022,
  BGR666_1X18: 0x1023,
  BGR666_1X24_CPADHI: 0x1024,
  RGB888_1X24: 0x100a,
  RBG888_1X24: 0x100e,
  BGR888_1X24: 0x1013,
  GBR888_1X24: 0x1014,
  RGB888_2X12_BE: 0x100b,
  RGB888_2X12_LE: 0x100c,
  RGB888_3X8: 0x101c,
  BGR888_3X8: 0x101b,
  RGB888_3X8_DELTA: 0x101d,
  RGB101010_1X30: 0x1018,
  RGB121212_1X36: 0x1019,
  RGB666_1X7X3_SPWG: 0x1010,
  RGB888_1X7X4_SPWG: 0x1011,
  RGB888_1X7X4_JEIDA: 0x1012,
  RGB101010_1X7X5_SPWG: 0x1026,
  RGB101010_1X7X5_JEIDA: 0x1027,
  Y8_1X8: 0x2001,
  UYVY8_2X8: 0x2006,
  UYVY8_1X16: 0x200f,
  YUYV8_1X16: 0x2011,
  YVYU8_1X16: 0x2012,
  YUV8_1X24: 0x2025,
};
