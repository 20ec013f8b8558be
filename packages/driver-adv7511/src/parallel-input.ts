import { badProperty, type DtNode, missingProperty, type Mode, type ModeRefusal } from '@firstlight/core';
import { type Input, lowRefreshCode } from './input.js';
import type { Write } from './registers.js';

const INPUT_ID = 0x15;
const INPUT_DEPTH_AND_STYLE = 0x16;
const SYNC_INVERSION = 0x17;
const INVERT_HSYNC = 0x20;
const INVERT_VSYNC = 0x40;
const MATRIX = 0x18;
const MATRIX_UPDATE = 0x1a;
const SYNC_PLACEMENT = 0x30;
const JUSTIFICATION = 0x48;
const CLOCK_DELAY = 0xba;
const SYNC_HANDLING = 0xd0;
const SYNC_PLACEMENT_TOP = 0xfa;
const LOW_REFRESH = 0xfb;

const MAX_CLOCK_KHZ = 165_000;
const CLOCK_DELAY_PS = { least: -1200, most: 1600, step: 400 };
const MAX_EMBEDDED_HFRONT_PORCH = 8191;
const MAX_EMBEDDED_FIGURE = 1023;

const DEPTH_CODES = { 8: 3, 10: 1, 12: 2 };
const STYLE_CODES = { 1: 2, 2: 1, 3: 3 };
const JUSTIFICATIONS = { left: 0x10, evenly: 0x00, right: 0x08 };
const COLORSPACES = {
  rgb: { isYuv: false, is422: false },
  yuv422: { isYuv: true, is422: true },
  yuv444: { isYuv: true, is422: false },
};
/** The input's ID by its clock. The binding spells the last one "dd", and boards "ddr". */
const INPUT_IDS = {
  '1x': { of444: 0, of422: 1 },
  '2x': { of444: 0, of422: 3 },
  ddr: { of444: 5, of422: 7 },
  dd: { of444: 5, of422: 7 },
};

/** Bit 5 of the third byte holds the matrix back until it is whole. */
// prettier-ignore
const YUV_TO_RGB: readonly Write[] = [
  [MATRIX_UPDATE, 0x24],
  [MATRIX,
    0xc7, 0x34, 0x24, 0xad, 0x00, 0x00, 0x1c, 0x1b,
    0x1d, 0xdc, 0x04, 0xad, 0x1f, 0x24, 0x01, 0x35,
    0x00, 0x00, 0x04, 0xad, 0x08, 0x7c, 0x1b, 0x77],
  [MATRIX_UPDATE, 0x04],
];

function choose<T>(node: DtNode, property: string, kind: 'u32' | 'string', choices: Record<string, T>): T {
  if (!node.has(property)) throw missingProperty(node, property);
  const seen = String(node[kind](property) ?? 'empty');
  const choice = Object.entries(choices).find(([name]) => name === seen);
  if (!choice) throw badProperty(node, property, `one of ${Object.keys(choices).join(', ')}`, seen);
  return choice[1];
}

function clockDelayCodeOf(node: DtNode): number {
  const { least, most, step } = CLOCK_DELAY_PS;
  // The cell is signed.
  const delayPs = (node.u32('adi,clock-delay') ?? 0) | 0;
  if (delayPs < least || delayPs > most)
    throw badProperty(node, 'adi,clock-delay', `from ${least} to ${most} ps`, delayPs);
  return Math.floor((delayPs - least) / step);
}

/** The codes in the data mark only the picture, so the chip has to be told where the syncs belong. */
function embeddedSyncWrites({ hfrontPorch, hsyncLen, vfrontPorch, vsyncLen, hsync, vsync }: Mode): Write[] {
  const vsyncLine = vfrontPorch + 1;
  const placement = [
    hfrontPorch >> 2,
    (hfrontPorch << 6) | (hsyncLen >> 4),
    (hsyncLen << 4) | (vsyncLine >> 6),
    (vsyncLine << 2) | (vsyncLen >> 8),
    vsyncLen,
  ];
  return [
    [SYNC_INVERSION, (hsync === 'high' ? 0 : INVERT_HSYNC) | (vsync === 'high' ? 0 : INVERT_VSYNC)],
    [SYNC_PLACEMENT_TOP, (hfrontPorch >> 10) << 5],
    [SYNC_PLACEMENT, ...placement.map((byte) => byte & 0xff)],
  ];
}

/** The input of the ADV7511, ADV7511W and ADV7513. What goes out is always RGB. */
export class ParallelInput implements Input {
  readonly hotplugOverride = 0xc0;
  // prettier-ignore
  readonly fixedWrites: readonly Write[] = [
    [0x98, 0x03], [0x9a, 0xe0], [0x9c, 0x30], [0x9d, 0x61], [0xa2, 0xa4], [0xa3, 0xa4], [0xe0, 0xd0], [0xf9, 0x00],
    [0x55, 0x02],
  ];
  private readonly hasEmbeddedSync: boolean;
  private readonly formatWrites: readonly Write[];

  constructor(node: DtNode) {
    const depth = choose(node, 'adi,input-depth', 'u32', DEPTH_CODES);
    const { isYuv, is422 } = choose(node, 'adi,input-colorspace', 'string', COLORSPACES);
    const ids = choose(node, 'adi,input-clock', 'string', INPUT_IDS);
    // A bus that carries a whole pixel in each clock has only one layout.
    const hasLayouts = is422 || ids !== INPUT_IDS['1x'];
    const style = hasLayouts ? choose(node, 'adi,input-style', 'u32', STYLE_CODES) : STYLE_CODES[1];
    const justification = hasLayouts
      ? choose(node, 'adi,input-justification', 'string', JUSTIFICATIONS)
      : JUSTIFICATIONS.left;
    this.hasEmbeddedSync = node.has('adi,embedded-sync');
    this.formatWrites = [
      [INPUT_ID, is422 ? ids.of422 + Number(this.hasEmbeddedSync) : ids.of444],
      [INPUT_DEPTH_AND_STYLE, (depth << 4) | (style << 2)],
      [JUSTIFICATION, justification],
      [SYNC_HANDLING, 0x0c],
      [CLOCK_DELAY, clockDelayCodeOf(node) << 5],
      ...(isYuv ? YUV_TO_RGB : []),
    ];
  }

  modeValid({ clockKHz, hfrontPorch, hsyncLen, vfrontPorch, vsyncLen }: Mode): ModeRefusal | undefined {
    if (clockKHz > MAX_CLOCK_KHZ) return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
    const fits =
      hfrontPorch <= MAX_EMBEDDED_HFRONT_PORCH &&
      Math.max(hsyncLen, vfrontPorch + 1, vsyncLen) <= MAX_EMBEDDED_FIGURE;
    if (fits || !this.hasEmbeddedSync) return undefined;
    const porches = `front porches of at most ${MAX_EMBEDDED_HFRONT_PORCH} pixels and ${MAX_EMBEDDED_FIGURE - 1} lines`;
    return {
      code: 'timing-too-large',
      limit: `${porches}, and syncs of at most ${MAX_EMBEDDED_FIGURE}, with adi,embedded-sync`,
    };
  }

  setupWrites(mode: Mode): Write[] {
    const syncWrites: Write[] = this.hasEmbeddedSync ? embeddedSyncWrites(mode) : [[SYNC_INVERSION, 0]];
    return [...this.formatWrites, ...syncWrites, [LOW_REFRESH, lowRefreshCode(mode) << 1]];
  }
}
