import { describe, expect, it } from 'vitest';
import { decodeMode, encodeMode } from '../../src/link/modes.js';
import { listedAs, tableOf, UNPLUGGED } from '../../src/link/table.js';
import { VGA } from '../support/boards.js';

const HD_INTERLACED = {
  clockKHz: 74_250,
  ...{ hactive: 1920, hfrontPorch: 88, hsyncLen: 44, hbackPorch: 148, hsync: 'high' },
  ...{ vactive: 1080, vfrontPorch: 2, vsyncLen: 5, vbackPorch: 15, vsync: 'high', interlaced: true },
};
const RGB888 = { format: 'RGB888_1X24', flags: [] };

const figuresOf = (mode) => [
  mode.readUInt32LE(0),
  ...Array.from({ length: 8 }, (_, index) => mode.readUInt16LE(4 + 2 * index)),
  mode.readUInt32LE(20),
];

function table({ modes = [VGA], link = RGB888, type = 'DPI', ...sink } = {}) {
  const setups = () => modes.map((mode) => ({ mode, link: mode.link ?? link }));
  return tableOf({ status: 'connected', setups, ...sink }, type);
}

const headOf = ({ structure }) => Array.from({ length: 10 }, (_, index) => structure.readUInt32LE(4 * index));
const edidOf = ({ structure }) => structure.subarray(3112, 3112 + structure.readUInt32LE(32));
const sumOf = (block) => block.subarray(0, 128).reduce((sum, byte) => (sum + byte) % 256, 0);

function edid(blocks, extensions = blocks - 1) {
  const bytes = Buffer.alloc(128 * blocks, 2);
  Buffer.from('00ffffffffffff00', 'hex').copy(bytes);
  bytes[126] = extensions;
  bytes[127] -= sumOf(bytes);
  return bytes;
}

describe('a mode', () => {
  it.each([
    [VGA, [25_175, 640, 656, 752, 800, 480, 490, 492, 525, 0x06]],
    [HD_INTERLACED, [74_250, 1920, 2008, 2052, 2200, 1080, 1084, 1094, 1125, 0x15]],
    [{ ...VGA, hsync: undefined, vsync: undefined }, [25_175, 640, 656, 752, 800, 480, 490, 492, 525, 0]],
  ])("goes to the kernel in DRM's figures, and comes back the same: %#", (mode, figures) => {
    expect(figuresOf(encodeMode(mode))).toEqual(figures);
    expect(decodeMode(encodeMode(mode))).toEqual(mode);
  });

  it.each([
    { clockKHz: 0 },
    { clockKHz: 10_000_001 },
    { hactive: 32_700 },
    { vbackPorch: -1 },
    { vactive: NaN },
  ])('with %o is left out, so that the module does not refuse the whole table', (fault) =>
    expect(table({ modes: [{ ...VGA, ...fault }, VGA] }).modes).toEqual([VGA]),
  );

  it('gets its labels back from the table', () => {
    const labelled = { ...VGA, clockKHz: 25_174.8, aspect: '4:3', doubleClock: true };
    const offered = table({ modes: [HD_INTERLACED, labelled] });
    expect(listedAs(offered, decodeMode(encodeMode(labelled)))).toBe(labelled);
    expect(listedAs(offered, { ...VGA, hsync: 'high' })).toBeUndefined();
  });
});

describe('the table', () => {
  it("has a panel's format, flags, depth and size, and allows no other timing", () => {
    const link = {
      format: 'RGB666_1X18',
      flags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-posedge'],
    };
    const display = { widthMm: 154.4, heightMm: 86, bitsPerColor: 6 };
    expect(headOf(table({ link, display }))).toEqual([3, 0, 0x1009, 0x86, 6, 154, 86, 1, 0, 0]);
  });

  it('leaves to the kernel what it could not take, and lets a monitor have other timings', () => {
    const display = { widthMm: 70_000, heightMm: -1, bitsPerColor: 5 };
    const sink = { link: { format: 'FIXED', flags: [] }, display, type: 'HDMI-A', status: 'unknown' };
    expect(headOf(table(sink))).toEqual([1, 0, 0, 0, 0, 0, 0, 1, 0, 0]);
  });

  it.each([{ status: 'disconnected' }, { modes: [] }])('says unplugged for %o', (sink) =>
    expect(table(sink)).toBe(UNPLUGGED),
  );

  it('keeps the best 128 modes', () => {
    const modes = Array.from({ length: 200 }, (_, index) => ({ ...VGA, clockKHz: 30_000 - index }));
    const { structure } = table({ modes, edid: edid(1) });
    expect([structure.readUInt32LE(28), structure.readUInt32LE(40 + 127 * 24)]).toEqual([128, 29_873]);
  });

  it("leaves out modes that need another format or other flags than the best one's", () => {
    const links = [
      { ...RGB888, format: 'RGB565_1X16' },
      { ...RGB888, flags: ['de-low'] },
    ];
    expect(table({ modes: [VGA, ...links.map((link) => ({ ...VGA, link }))] }).modes).toEqual([VGA]);
  });

  it('passes an EDID on as it is', () => expect(edidOf(table({ edid: edid(2) }))).toEqual(edid(2)));

  it.each([
    ['was read only in part', edid(2, 3).subarray(0, 200), 1],
    ['is too long', edid(20), 16],
  ])('makes an EDID that %s count only the blocks that it has', (_, bytes, blocks) => {
    const before = Buffer.from(bytes);
    const passed = edidOf(table({ edid: bytes }));
    expect([passed.length, passed[126], sumOf(passed)]).toEqual([128 * blocks, blocks - 1, 0]);
    expect(bytes).toEqual(before);
  });

  it.each([[0], [50]])('keeps the modes and drops an EDID that is damaged at byte %i', (offset) => {
    const damaged = edid(1);
    damaged[offset]++;
    if (offset === 0) damaged[127]--;
    expect(headOf(table({ edid: damaged })).slice(7, 9)).toEqual([1, 0]);
  });
});
