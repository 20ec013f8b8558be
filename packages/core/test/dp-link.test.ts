import { expect, test } from 'vitest';
import { DpLink } from '../src/kit/dp-link.js';

const sink = (dpcd) => ({
  readDpcd: async (address, length) => Uint8Array.from({ length }, (_, i) => dpcd[address + i] ?? 0),
});
const table = (...rates) =>
  Object.fromEntries(
    rates.flatMap((mbps) => [(mbps * 5) & 0xff, (mbps * 5) >> 8]).map((b, i) => [16 + i, b]),
  );

test.each([
  [0x84, 4, 4],
  [0x84, 2, 2],
  [0x81, 4, 1],
  [0x03, 4, 2],
])('a sink with the lane count %i and a transmitter with %i use %i', async (count, own, lanes) => {
  expect(await DpLink.readLanes(sink({ 2: count }), own)).toBe(lanes);
});

test('a sink without lanes is a failure', () =>
  expect(DpLink.readLanes(sink({ 2: 0x80 }), 4)).rejects.toMatchObject({ code: 'aux-failed' }));

test.each([
  [{ 1: 0x06 }, [1620]],
  [{ 1: 0x0a }, [1620, 2700]],
  [{ 1: 0x1e }, [1620, 2700, 5400]],
  [{ 1: 0x00 }, [1620, 2700, 5400]],
  [{ 1: 0x06, 0x700: 2, ...table(2160) }, [1620]],
  [{ 1: 0x06, 0x700: 3, ...table(3240, 2160, 8100, 0, 4320) }, [2160, 3240]],
  [{ 1: 0x0a, 0x700: 3, ...table(8100) }, [1620, 2700]],
])('the DPCD %j has the rates %j up to 5400 Mb/s', async (dpcd, rates) => {
  expect(await DpLink.readRates(sink(dpcd), (mbps) => mbps <= 5400)).toEqual(rates);
});

test.each([
  [{ bitsPerColor: 6 }, 4, 0xa5, 18],
  [{ bitsPerColor: 10 }, 4, 0x95, 24],
  [{}, 4, 0xa5, 24],
  [undefined, 4, 0x95, 18],
  [undefined, 4, 0x85, 18],
  [undefined, 3, 0xa5, 18],
])('the panel %j with an EDID 1.%i whose input byte is %i gets %i bits', (panel, revision, input, bits) => {
  const bytes = new Uint8Array(128);
  bytes.set([revision, input], 19);
  expect(DpLink.bitsPerPixel({ panel, monitor: { bytes } })).toBe(bits);
});

test('a mode may fill the link, and no more', () => {
  const limits = { lanes: 2, rateMbps: 2700 };
  expect(DpLink.refusal({ clockKHz: 180_000 }, 24, limits)).toBeUndefined();
  expect(() => DpLink.assertFits({ clockKHz: 180_001 }, 24, limits)).toThrow(
    'at most 180000 kHz at 24 bits a pixel, on 2 lanes of 2700 Mb/s',
  );
});
