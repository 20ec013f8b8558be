import { decodeEdid } from '@firstlight/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { buildEdid } from '../src/index.js';

const WXGA = {
  ...{ clockKHz: 70_590, hactive: 1366, hfrontPorch: 40, hsyncLen: 40, hbackPorch: 32 },
  ...{ vactive: 768, vfrontPorch: 10, vsyncLen: 12, vbackPorch: 6, hsync: 'low', vsync: 'high' },
};

test('one mode, a name and a size make one block', () => {
  const bytes = buildEdid(WXGA, { name: 'Thirteen long', widthMm: 256, heightMm: 144 });
  expect(bytes).toHaveLength(128);
  expect(decodeEdid(bytes)).toMatchObject({
    ...{ name: 'Thirteen long', widthMm: 256, heightMm: 144, hdmi: false, problems: [] },
    modes: [{ ...WXGA, preferred: true }],
  });
});

test('any modes that the format can hold are read back, with the first preferred', () => {
  const upTo = (max, min = 1) => fc.integer({ min, max });
  const polarity = fc.constantFrom('low', 'high');
  const mode = fc.record({
    clockKHz: upTo(65_535, 1000).map((steps) => steps * 10),
    ...{ hactive: upTo(4095, 64), hfrontPorch: upTo(1023), hsyncLen: upTo(1023), hbackPorch: upTo(2049) },
    ...{ vactive: upTo(4095, 64), vfrontPorch: upTo(63), vsyncLen: upTo(63), vbackPorch: upTo(3969) },
    ...{ hsync: polarity, vsync: polarity },
  });
  const modes = fc.uniqueArray(mode, {
    minLength: 1,
    maxLength: 16,
    size: 'max',
    selector: (each) => each.clockKHz,
  });
  const isReadBack = ([first, ...others]) => {
    const edid = decodeEdid(buildEdid([first, ...others]));
    expect(edid.problems).toEqual([]);
    expect(edid.preferred).toMatchObject(first);
    expect(edid.modes).toHaveLength(others.length + 1);
    for (const other of others) expect(edid.modes).toContainEqual(expect.objectContaining(other));
  };
  fc.assert(fc.property(modes, isReadBack), { seed: 1, numRuns: 50 });
});

test('an interlaced mode keeps the lines of its frame, and a clock is rounded', () => {
  const { preferred } = decodeEdid(buildEdid({ ...WXGA, interlaced: true, clockKHz: 70_586 }));
  expect(preferred).toMatchObject({ ...WXGA, interlaced: true });
});

test.each([
  ['vfrontPorch', { ...WXGA, vfrontPorch: 64 }, {}],
  ['clockKHz', { ...WXGA, clockKHz: 70_590_000 }, {}],
  ['clockKHz', { ...WXGA, clockKHz: undefined }, {}],
  ['hactive', { ...WXGA, hactive: 4096 }, {}],
  ['double-scanned', { ...WXGA, doubleScan: true }, {}],
  ['number of modes', [], {}],
  ['name', WXGA, { name: 'Fourteen chars' }],
  ['name', WXGA, { name: 'Écran' }],
  ['heightMm', WXGA, { widthMm: 256 }],
])('what the format cannot hold is refused: %s', (what, modes, options) => {
  expect(() => buildEdid(modes, options)).toThrow(
    expect.objectContaining({ code: 'bad-value', message: expect.stringContaining(what) }),
  );
});
