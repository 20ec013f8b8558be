import { describe, expect, it } from 'vitest';
import { decodeEdid } from '../src/video/edid/decode.js';
import { formatMode } from '../src/video/modes/timing.js';
import {
  block,
  cta,
  dataBlock,
  descriptor,
  detailed,
  edid,
  FULL_HD,
  hdmiBlock,
  HIGH,
  LOW,
  name,
  timing,
} from './edid-builder.js';

const decode = (parts) => decodeEdid(edid(parts));
const names = (parts) => decode(parts).modes.map(formatMode);
const preferredOf = (bytes: number[]) => decode({ descriptors: [bytes] }).preferred;

describe('the base block', () => {
  it('identifies the monitor', () => {
    const bytes = edid({
      sizeCm: [53, 30],
      descriptors: [detailed(FULL_HD, { sizeMm: [527, 296] }), name('Desk 24')],
    });
    const preferred = { ...FULL_HD, preferred: true };
    expect(decodeEdid(bytes)).toStrictEqual({
      bytes,
      manufacturer: 'FLT',
      productCode: 0x1234,
      name: 'Desk 24',
      hdmi: false,
      hdmi2: false,
      preferred,
      modes: [preferred],
      ycbcr420Modes: [],
      vics: [],
      widthMm: 527,
      heightMm: 296,
      problems: [],
    });
  });

  it('distrusts millimetres that contradict the centimetres, and an aspect ratio is no size', () => {
    const descriptors = [detailed(FULL_HD, { sizeMm: [16, 9] })];
    expect(decode({ sizeCm: [53, 30], descriptors })).toMatchObject({ widthMm: 530, heightMm: 300 });
    expect(decode({ sizeCm: [79, 0], descriptors })).not.toHaveProperty('widthMm');
  });

  it('keeps control characters out of the name', () => {
    expect(decode({ descriptors: [name('\x1b[2J\x9b<b>\x7f')] }).name).toBe('?[2J?<b>?');
  });

  it('may have no name and no mode', () => {
    expect(decode({})).toMatchObject({ name: '', preferred: undefined, modes: [], problems: [] });
  });

  it.each([
    ['is empty', new Uint8Array()],
    ['truncated after 100', edid().subarray(0, 100)],
    ['header', edid().fill(1, 1, 4)],
    ['every byte is 0xff', new Uint8Array(256).fill(0xff)],
    ['every byte is 0x00', new Uint8Array(128)],
    ['breaks off after 54 bytes', edid().fill(0xff, 54)],
    ['version is 2', Uint8Array.from(block([...edid().with(18, 2).subarray(0, 127)]))],
    ['limit is 32768', Uint8Array.from([...edid(), ...new Uint8Array(32_768)])],
  ])('is refused: %s', (cause, bytes) => {
    expect(() => decodeEdid(bytes)).toThrow(
      expect.objectContaining({ code: 'bad-edid', message: expect.stringContaining(cause) }),
    );
  });
});

describe('a damaged base block', () => {
  const sound = edid({ descriptors: [detailed(FULL_HD)] });
  const checksum = { code: 'edid-bad-checksum', severity: 'warning' };
  const header = { code: 'edid-bad-header', severity: 'warning' };

  it.each([
    ['a wrong checksum', sound.with(127, sound[127] ^ 1), [checksum]],
    ['a wrong first byte', sound.with(0, 0xff), [header]],
    ['two wrong bytes of the header', sound.with(2, 0x7f).with(7, 1), [header]],
    [
      'a wrong header that the checksum covers',
      Uint8Array.from(block([...sound.with(0, 1).subarray(0, 127)])),
      [header],
    ],
    ['both', sound.with(0, 1).with(127, sound[127] ^ 0x10), [header, checksum]],
  ])('is used with %s', (_, bytes, problems) => {
    expect(decodeEdid(bytes)).toMatchObject({ preferred: FULL_HD, problems });
  });
});

describe('detailed timings', () => {
  it.each([
    timing(594_000, [3840, 1000, 600, 300], [2160, 50, 40, 72], { hsync: 'high', vsync: 'low' }),
    timing(9000, [480, 2, 41, 2], [272, 2, 10, 2], LOW),
    timing(74_250, [1920, 88, 44, 148], [1080, 2, 5, 15], { ...HIGH, interlaced: true }),
    timing(27_000, [1440, 38, 124, 114], [480, 4, 3, 15], { ...LOW, interlaced: true, doubleClock: true }),
  ])('$hactive by $vactive', (mode) => {
    expect(preferredOf(detailed(mode))).toStrictEqual({ ...mode, preferred: true });
  });

  it('prefers the first, wherever it stands, and lists a timing once', () => {
    const small = timing(40_000, [800, 40, 128, 88], [600, 1, 4, 23], HIGH);
    const descriptors = [name('Late'), detailed(small), detailed(FULL_HD)];
    expect(names({ established: [0x01], descriptors })).toEqual(['800x600@60', '1920x1080@60']);
    expect(decode({ extensions: [cta([], [detailed(small)])] }).preferred).toMatchObject(small);
  });

  it('count borders into the porches', () => {
    const bordered = detailed(timing(25_180, [640, 8, 96, 56], [480, 2, 2, 41]))
      .with(15, 8)
      .with(16, 8);
    expect(preferredOf(bordered)).toMatchObject(timing(25_180, [640, 16, 96, 48], [480, 10, 2, 33]));
  });

  it('state only the polarities that their kind of sync has', () => {
    expect(preferredOf(detailed(FULL_HD, { flags: 0x00 }))).toMatchObject(LOW);
    expect(preferredOf(detailed(FULL_HD, { flags: 0x10 }))).toEqual({
      ...FULL_HD,
      vsync: undefined,
      preferred: true,
    });
  });

  it('end an overlong sync pulse with the blanking', () => {
    expect(
      decode({ descriptors: [detailed({ ...FULL_HD, hbackPorch: -14, vbackPorch: -1 })] }),
    ).toMatchObject({
      preferred: { hsyncLen: 30, hbackPorch: 0, vsyncLen: 4, vbackPorch: 0 },
      problems: [{ code: 'edid-bad-timing', severity: 'warning' }],
    });
  });

  it.each([{ vsyncLen: 0 }, { hactive: 8 }, { hbackPorch: -50 }])('are left out with %j', (change) => {
    expect(decode({ descriptors: [detailed({ ...FULL_HD, ...change })] })).toMatchObject({
      modes: [],
      problems: [{ code: 'edid-bad-timing' }],
    });
  });

  it('are not confused with filler', () => {
    const parts = { standard: [0, 0, 0x20, 0x20], descriptors: [Array(18).fill(1), Array(18).fill(0xff)] };
    expect(decode(parts)).toMatchObject({ modes: [], problems: [] });
  });
});

describe('coded timings', () => {
  const standard = [0x71, 0x40];
  const limits = (...formula: number[]) => descriptor(0xfd, [50, 75, 30, 80, 16, ...formula]);

  it('established I, II and III', () => {
    expect(names({ established: [0x80, 0x10, 0xff] })).toEqual(['1152x870@75', '1024x768i@87', '720x400@70']);
    expect(names({ descriptors: [descriptor(0xf7, [10, 0x80, 0, 0, 0, 0, 0x1f])] })).toEqual([
      '1920x1440@75',
      '640x350@85',
    ]);
  });

  it('standard timings come from DMT where it has them', () => {
    const { modes } = decode({ standard: [0xd1, 0xc0], descriptors: [descriptor(0xfa, [0x61, 0x4a])] });
    expect(modes.map((mode) => mode.clockKHz)).toEqual([148_500, 75_000]);
  });

  it.each([
    ['GTF', [], { clockKHz: 81_624, hsync: 'low' }],
    ['GTF below the secondary curve', [limits(0x02, 0, 40, 80, 0x20, 0x03, 128, 70)], { clockKHz: 81_624 }],
    [
      'the secondary curve',
      [limits(0x02, 0, 20, 80, 0x20, 0x03, 128, 70)],
      { clockKHz: 88_498, hsync: 'high' },
    ],
    ['CVT', [limits(0x04, 0x11, 0, 0, 0xf8, 0x18)], { clockKHz: 81_750, vsyncLen: 4 }],
    ['reduced CVT', [limits(0x04, 0x11, 0, 0, 0xf8, 0x10)], { clockKHz: 69_750, hsyncLen: 32 }],
  ])('others come from %s', (_, descriptors, expected) => {
    expect(decode({ revision: 4, standard, descriptors }).modes).toMatchObject([
      { hactive: 1152, vactive: 864, ...expected },
    ]);
  });

  it('old EDIDs have square pictures, and the oldest no formula', () => {
    expect([3, 2, 1].map((revision) => names({ revision, standard: [0x61, 0x00] }))).toEqual([
      ['1024x640@60'],
      ['1024x1024@60'],
      [],
    ]);
  });

  it('three-byte CVT codes', () => {
    const { modes } = decode({ descriptors: [descriptor(0xf8, [1, 0x57, 0x28, 0x2d])] });
    expect(modes.map((mode) => `${formatMode(mode)} ${mode.clockKHz}`)).toEqual([
      '1920x1200@75 245250',
      '1920x1200@60 193250',
      '1920x1200@60 154000',
    ]);
  });
});

describe('a damaged extension', () => {
  const hdmi = cta([hdmiBlock()]);
  const video = cta([dataBlock(2, [4])]);

  it.each([
    ['checksum', hdmi.with(20, 1)],
    ['blank', Array(128).fill(0)],
    ['blank', Array(128).fill(0xff)],
    ['another base block', [...edid()]],
    ['at byte 200', block([0x02, 3, 200])],
    ['more timings than it can hold', block([0x10, 1, 7])],
  ])('costs only itself: %s', (cause, damaged) => {
    const { modes, ...monitor } = decode({ established: [0x20], extensions: [damaged, video] });
    expect(modes.map(formatMode)).toEqual(['1280x720@60', '640x480@60']);
    expect(monitor).toMatchObject({
      hdmi: false,
      problems: [
        { code: 'edid-bad-extension', severity: 'warning', message: expect.stringContaining(cause) },
      ],
    });
  });

  it('may be cut short, missing or unannounced', () => {
    const problemsOf = (bytes: Uint8Array) => decodeEdid(bytes).problems.map(({ message }) => message);
    expect(problemsOf(edid({ extensions: [hdmi] }).subarray(0, 200))).toEqual([
      'EDID block 1 is left out: it is truncated after 72 of 128 bytes',
    ]);
    expect(problemsOf(edid({ extensions: [hdmi], announced: 255 }))).toEqual([
      'EDID block 2 is missing: 256 blocks are announced',
    ]);
    expect(problemsOf(edid({ extensions: [hdmi], announced: 0 }))).toEqual([
      'EDID block 1 is left out: the EDID does not announce it',
    ]);
  });

  it('is not to be seen in the rest of an EEPROM, or in a kind that holds no timings', () => {
    expect(decode({ extensions: [Array(128).fill(0xff)], announced: 0 }).problems).toEqual([]);
    expect(decode({ extensions: [block([0xf0, 0x02]), hdmi] })).toMatchObject({ hdmi: true, problems: [] });
  });
});

it('stops reading blocks after 1000 timings', () => {
  const fortyCodes = (lines: number) =>
    Array.from({ length: 40 }, (_, index) => [
      lines,
      (1 + (index % 10)) * 16 + Math.floor(index / 10) * 4,
      0x1f,
    ]);
  const extensions = Array.from({ length: 255 }, (_, index) =>
    block([0x10, 1, 0, 40, 0, ...fortyCodes(index).flat()]),
  );
  const { modes, problems } = decode({ extensions });
  expect(modes).toHaveLength(1200);
  expect(problems).toMatchObject([
    { message: expect.stringContaining('block 7 is left out with all later ones') },
  ]);
});
