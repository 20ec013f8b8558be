import { describe, expect, it } from 'vitest';
import { decodeEdid } from '../src/video/edid/decode.js';
import { formatMode } from '../src/video/modes/timing.js';
import {
  block,
  cta,
  dataBlock,
  detailed,
  displayId,
  edid,
  forumBlock,
  FULL_HD,
  hdmiBlock,
  timing,
  word,
} from './edid-builder.js';

const decode = (...extensions: number[][]) => decodeEdid(edid({ extensions }));
const names = (...extensions: number[][]) => decode(...extensions).modes.map(formatMode);

describe('CTA-861', () => {
  it('lists video codes, native, high and unknown ones too', () => {
    const monitor = decode(cta([dataBlock(2, [0x90, 3, 2, 193, 0, 128, 250])]));
    expect(monitor.vics).toEqual([16, 3, 2, 193]);
    expect(monitor.modes.map((mode) => `${formatMode(mode)} ${mode.aspect}`)).toEqual([
      '5120x2160@120 64:27',
      '1920x1080@60 16:9',
      '720x480@60 16:9',
    ]);
  });

  it('tells an HDMI sink from a DVI sink by the vendor block', () => {
    expect(decode(cta([hdmiBlock()]))).toMatchObject({ hdmi: true, hdmi2: false });
    expect(decode(cta([dataBlock(3, [0x1a, 0, 0, 1, 1]), dataBlock(3, [0x03, 0x0c])])).hdmi).toBe(false);
    expect(decode(block([0x02, 1, 10, 0, ...hdmiBlock()])).hdmi).toBe(false);
  });

  it.each([
    [undefined, [hdmiBlock()]],
    [225_000, [hdmiBlock(0, 45)]],
    [600_000, [forumBlock(600), hdmiBlock(0, 60)]],
    [300_000, [hdmiBlock(0, 60), forumBlock(0)]],
    [600_000, [hdmiBlock(0, 60), dataBlock(7, [0x79, 0, 0, 1, 120, 0x80, 0])]],
  ])('finds a TMDS limit of %s kHz', (limit, blocks) => {
    expect(decode(cta(blocks)).maxTmdsKHz).toBe(limit);
  });

  it.each([[[0x20]], [[0xa0, 9, 9]], [[0xe0, 9, 9, 9, 9]]])(
    'finds HDMI VICs after the latencies %j',
    (latencies) => {
      expect(names(cta([hdmiBlock(0, 60, ...latencies, 0, 0x41, 1, 4, 2)]))).toEqual([
        '4096x2160@24',
        '3840x2160@30',
      ]);
    },
  );

  it('marks a mode as 4:2:0 only unless it is also listed for RGB', () => {
    const { modes, vics } = decode(cta([dataBlock(7, [0x0e, 97, 96]), dataBlock(2, [96])]));
    expect(modes.map((mode) => [formatMode(mode), mode.ycbcr420Only])).toEqual([
      ['3840x2160@60', true],
      ['3840x2160@50', undefined],
    ]);
    expect(vics).toEqual([96, 97]);
  });

  it.each([
    [[0b101], ['3840x2160@60', '3840x2160@50']],
    [[], ['3840x2160@60', '3840x2160@50', '1920x1080@60']],
  ])('applies the 4:2:0 map %j across video blocks', (map, expected) => {
    const monitor = decode(
      cta([dataBlock(7, [0x0f, ...map]), dataBlock(2, [97, 0])]),
      cta([dataBlock(2, [96, 16])]),
    );
    expect(monitor.ycbcr420Modes.map(formatMode)).toEqual(expected);
    expect(monitor.modes.filter((mode) => mode.ycbcr420Only)).toEqual([]);
  });

  it('follows the extension override count', () => {
    const extensions = [cta([dataBlock(7, [0x78, 2])]), cta([dataBlock(2, [4])])];
    expect(decodeEdid(edid({ extensions, announced: 1 }))).toMatchObject({ vics: [4], problems: [] });
  });

  it('does not read a data block on into the timings', () => {
    expect(decode(cta([[0x45, 4]], [detailed(FULL_HD)]))).toMatchObject({
      vics: [4],
      preferred: FULL_HD,
      problems: [{ code: 'edid-malformed-block', severity: 'warning' }],
    });
  });

  it('stops at the padding', () => {
    expect(names(cta([], [Array(18).fill(0), detailed(FULL_HD)]))).toEqual([]);
  });
});

describe('DisplayID', () => {
  const lessOne = (...figures: number[]) => figures.flatMap((figure) => word(figure - 1));
  const clock = (units: number) => [...word((units - 1) & 0xffff), (units - 1) >> 16];
  const axes = lessOne(1920, 280, 0x8000 + 88, 44, 1080, 45, 0x8000 + 4, 5);
  const fullHd = [...lessOne(1920, 1080), 59];

  it.each([
    ['I', 0x03, 0, [...clock(14_850), 0x84, ...axes], FULL_HD],
    [
      'II',
      0x04,
      0,
      [...clock(14_850), 0x04, 239, 34 << 1, 0xa4, ...lessOne(1080), 44, 0x34],
      { ...FULL_HD, hsyncLen: 40, hbackPorch: 152, hsync: 'low' },
    ],
    ['III', 0x05, 0, [0x04, 239, 59], timing(173_000, [1920, 128, 200, 328], [1080, 3, 5, 32])],
    ['IV', 0x06, 0x00, [0x52], FULL_HD],
    ['V', 0x11, 0, [0, 0, ...fullHd], { clockKHz: 133_320 }],
    [
      'VI',
      0x13,
      0,
      [...clock(148_500), ...lessOne(0x8000 + 1920, 0x8000 + 1080), 23, 87, 0x01, 43, 44, 3, 4],
      FULL_HD,
    ],
    ['VII', 0x22, 0, [...clock(148_500), 0x84, ...axes], FULL_HD],
    ['VIII', 0x23, 0x48, [16, 0], FULL_HD],
    ['IX', 0x24, 0, [1, ...fullHd], timing(138_500, [1920, 48, 32, 80], [1080, 3, 5, 23])],
    ['X', 0x2a, 0x10, [3, ...lessOne(1920, 1080, 144)], timing(333_250, [1920, 8, 32, 40], [1080, 63, 8, 6])],
    ['DMT bitmap', 0x07, 0, [0, 0x80], { hactive: 1024, clockKHz: 65_000 }],
    ['VIC bitmap', 0x08, 0, [0, 0x80], FULL_HD],
    ['CTA data block', 0x81, 0, dataBlock(2, [16]), FULL_HD],
  ])('type %s', (_, tag, revision, payload, mode) => {
    expect(decode(displayId(tag, revision, payload))).toMatchObject({ modes: [mode], problems: [] });
  });

  it('gives the blanking of one field when interlaced', () => {
    const payload = [...clock(7425), 0x14, ...lessOne(1920, 280, 88, 44, 1080, 45, 4, 10)];
    expect(decode(displayId(0x03, 0, payload)).preferred).toMatchObject(
      timing(74_250, [1920, 88, 44, 148], [1080, 2, 5, 15], { interlaced: true }),
    );
  });

  it('has timings inside CTA blocks too, where they may allow 4:2:0', () => {
    const monitor = decode(cta([dataBlock(7, [0x22, 0x02, ...clock(148_500), 0x84, ...axes])]));
    expect(monitor.ycbcr420Modes).toEqual([{ ...FULL_HD, preferred: true }]);
  });
});

it('a video timing extension has detailed, CVT and standard timings', () => {
  expect(names(block([0x10, 1, 1, 1, 1, ...detailed(FULL_HD), 0x57, 0x28, 0x21, 0x81, 0x80]))).toEqual([
    '1920x1080@60',
    '1920x1200@60',
    '1280x1024@60',
  ]);
});
