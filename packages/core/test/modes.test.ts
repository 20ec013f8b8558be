import { describe, expect, it } from 'vitest';
import { vicMode, vicModes } from '../src/video/modes/cta.js';
import { dmtMode, dmtModes } from '../src/video/modes/dmt.js';
import { fallbackModes } from '../src/video/modes/fallback.js';
import { modeToJson } from '../src/video/modes/json.js';
import {
  matchesRequest,
  nearestMode,
  parseModeRequest,
  standardModesFor,
} from '../src/video/modes/request.js';
import {
  formatMode,
  htotal,
  isPossible,
  refreshHz,
  sameTiming,
  sortModes,
  vtotal,
} from '../src/video/modes/timing.js';
import { FULL_HD, timing } from './edid-builder.js';

const vic = (code: number) => vicMode(code)!;

describe('timing', () => {
  it.each([
    [16, 2200, 1125, 60, '1920x1080@60'],
    [1, 800, 525, 59.94, '640x480@60'],
    [5, 2200, 1125, 60, '1920x1080i@60'],
    [6, 1716, 525, 59.94, '1440x480i@60'],
    [39, 2304, 1250, 50, '1920x1080i@50'],
  ])('of VIC %i', (code, pixels, lines, rateHz, name) => {
    expect([htotal(vic(code)), vtotal(vic(code)), formatMode(vic(code))]).toEqual([pixels, lines, name]);
    expect(refreshHz(vic(code))).toBeCloseTo(rateHz, 2);
  });

  it('halves the rate of a double-scanned mode', () => {
    expect(refreshHz({ ...FULL_HD, doubleScan: true })).toBe(30);
  });

  it('compares signals and not labels', () => {
    expect(sameTiming(FULL_HD, { ...vic(16), preferred: true, interlaced: false })).toBe(true);
    for (const change of [
      { clockKHz: 148_352 },
      { vbackPorch: 35 },
      { hsync: undefined },
      { interlaced: true },
    ]) {
      expect(sameTiming(FULL_HD, { ...FULL_HD, ...change })).toBe(false);
    }
  });

  it('sorts by preference, area, rate and clock', () => {
    const best = [{ ...vic(4), preferred: true }, { ...FULL_HD, clockKHz: 148_352 }, vic(5), vic(31), vic(1)];
    expect(sortModes(best.toReversed())).toEqual(best);
  });

  it('has the same JSON keys for every mode', () => {
    expect(
      JSON.stringify(modeToJson(timing(9000, [480, 2, 41, 3], [272, 4, 10, 5], { preferred: true }))),
    ).toBe(
      '{"clockKHz":9000,"hactive":480,"hfrontPorch":2,"hsyncLen":41,"hbackPorch":3,"vactive":272,' +
        '"vfrontPorch":4,"vsyncLen":10,"vbackPorch":5,"hsync":null,"vsync":null,"interlaced":false}',
    );
    expect(modeToJson(vic(5))).toMatchObject({ hsync: 'high', vsync: 'high', interlaced: true });
  });
});

describe('tables', () => {
  it('are complete and hold only possible timings', () => {
    expect([dmtModes().length, vicModes().size]).toEqual([88, 154]);
    expect([...dmtModes(), ...vicModes().values()].filter((mode) => !isPossible(mode))).toEqual([]);
  });

  it('count borders into the porches', () => {
    expect(sameTiming(dmtMode(0x04)!, vic(1))).toBe(true);
  });
});

describe('fallback modes', () => {
  it('are the VESA modes up to 1024x768 at 60 Hz', () => {
    expect(fallbackModes('VGA').map(formatMode).join(' ')).toBe(
      '1024x768@60 800x600@60 800x600@56 848x480@60 640x480@60',
    );
  });

  it.each(['Composite', 'SVIDEO'] as const)('are PAL and NTSC on %s', (type) => {
    expect(fallbackModes(type).map((mode) => [formatMode(mode), htotal(mode), vtotal(mode)])).toEqual([
      ['720x576i@50', 864, 625],
      ['720x480i@60', 858, 525],
    ]);
  });
});

describe('requests', () => {
  it.each([
    ['1280x720', { width: 1280, height: 720 }],
    [' 1280X720p@59.94Hz ', { width: 1280, height: 720, refreshHz: 59.94 }],
    ['1920x1080i@60', { width: 1920, height: 1080, refreshHz: 60, interlaced: true }],
  ])('%j is read', (text, request) => {
    expect(parseModeRequest(text)).toStrictEqual(request);
  });

  it.each(['', '720p', '1280x', '1280x720@', '0x720', '-1x720', '70000x720', '1280x720@0', '1280x720@5000'])(
    '%j is refused',
    (text) => {
      expect(() => parseModeRequest(text)).toThrow(expect.objectContaining({ code: 'bad-mode' }));
    },
  );

  it.each([
    ['640x480', 1, true],
    ['640x480@60', 1, true],
    ['640x480@59.94', 1, true],
    ['1920x1080@59.94', 16, false],
    ['1920x1080@25', 32, false],
    ['1920x1080@60', 5, false],
    ['1920x1080i', 5, true],
    ['1920x1080i', 16, false],
    ['1920x1200', 16, false],
  ])('%s matches VIC %i: %s', (text, code, matches) => {
    expect(matchesRequest(vic(code), parseModeRequest(text))).toBe(matches);
  });

  it.each([
    ['3840x2160', '1920x1080@60'],
    ['1920x1080@48', '1920x1080@50'],
    ['1920x1080i@50', '1920x1080i@60'],
    ['1366x768', '1280x720@60'],
    ['320x240', '640x480@60'],
  ])('the nearest to %s is %s', (text, name) => {
    expect(formatMode(nearestMode([1, 4, 5, 31, 16].map(vic), parseModeRequest(text))!)).toBe(name);
  });

  it('have no nearest among no modes', () => {
    expect(nearestMode([], { width: 640, height: 480 })).toBeUndefined();
  });

  it.each([
    ['1920x1080@60', [148_500]],
    ['1920x1080@59.94', [148_352]],
    ['1920x1200@60', [193_250, 154_000]],
    ['800x600', [40_000, 36_000, 50_000, 49_500, 56_250, 73_250]],
    ['1024x600', [49_000, 44_000, 40_936]],
  ])('%s has standard timings', (text, clocksKHz) => {
    expect(standardModesFor(parseModeRequest(text)).map((mode) => mode.clockKHz)).toEqual(clocksKHz);
  });

  it.each(['1x1@1', '8x8', '320x240', '480x272@50', '1366x768@75', '1000x700i@50', '65535x65535@1000'])(
    '%s gets only timings that are possible and match it',
    (text) => {
      const request = parseModeRequest(text);
      expect(
        standardModesFor(request).filter((mode) => !isPossible(mode) || !matchesRequest(mode, request)),
      ).toEqual([]);
    },
  );
});
