import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { decodeEdid, type Mode } from '@firstlight/core';
import { modeToJson, readEdidFile } from '@firstlight/core/host';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { cvtMode, reducedCvtMode } from '../../packages/core/src/video/modes/cvt.js';
import { gtfMode } from '../../packages/core/src/video/modes/gtf.js';
import * as build from '../../packages/core/test/edid-builder.js';
import { defaultEdid } from '../../packages/host-sim/src/board/default-edid.js';
import { corpusFolder, hasCorpus } from '../support/corpus.js';

const lines = hasCorpus
  ? gunzipSync(readFileSync(join(corpusFolder, 'edid.jsonl.gz')))
      .toString()
      .trim()
      .split('\n')
  : [];
const monitors = lines
  .map((line) => JSON.parse(line))
  .map((entry) => ({ ...entry, edid: decodeEdid(Buffer.from(entry.hex, 'hex')) }));

const shortName = (mode: Mode) =>
  `${mode.hactive}x${mode.vactive}${mode.interlaced ? 'i' : ''}@${mode.clockKHz}`;
const fullName = (mode: Mode) =>
  [shortName(mode), mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch, mode.hsync]
    .concat([mode.vfrontPorch, mode.vsyncLen, mode.vbackPorch, mode.vsync])
    .join(' ');

function edidDecode(flags: string[], input?: Uint8Array) {
  const { stdout, error } = spawnSync('edid-decode', flags, { input, encoding: 'latin1' });
  if (error) throw error;
  return stdout;
}

/** Every timing that edid-decode prints, in the form of `fullName`, with borders counted into the porches. */
function timingsIn(report: string) {
  const size = /(\d+x\d+i?) +\S+ Hz.* ([\d.]+) MHz.*\n/.source;
  const axis = / +.front +(-?\d+) .sync +(\d+) .back +(-?\d+)(?: .pol (.))?(?: .border (\d+))?.*\n/.source;
  const figures = ([front, sync, back, polarity, border = 0]: string[]) => [
    Number(front) + Number(border),
    sync,
    Number(back) + Number(border),
    { P: 'high', N: 'low' }[polarity!],
  ];
  return [...report.matchAll(new RegExp(size + axis + axis, 'g'))].map((match) =>
    [
      `${match[1]}@${Math.round(Number(match[2]) * 1000)}`,
      ...figures(match.slice(3)),
      ...figures(match.slice(8)),
    ].join(' '),
  );
}

function compare(modes: readonly Mode[], report: string) {
  const theirs = timingsIn(report);
  // Where a formula gives a whole number of kHz, floating point can leave edid-decode one short.
  const spellings = (mode: Mode) => [fullName(mode), fullName({ ...mode, clockKHz: mode.clockKHz - 1 })];
  const ours = new Set(modes.flatMap(spellings));
  return {
    extra: modes.filter((mode) => !spellings(mode).some((name) => theirs.includes(name))).map(fullName),
    missing: theirs.filter((name) => !ours.has(name)),
  };
}

const differences = (bytes: Uint8Array) =>
  compare(decodeEdid(bytes).modes, edidDecode(['--long-timings', '--skip-hex-dump'], bytes));
const NONE = { extra: [], missing: [] };

describe.runIf(hasCorpus)('real monitors', () => {
  it('have the expected manufacturer, HDMI flag and first detailed timing', () => {
    expect(monitors.length).toBeGreaterThanOrEqual(2000);
    for (const { id, edid, manufacturer, hdmi, firstDetailed } of monitors) {
      const preferred = edid.preferred && modeToJson(edid.preferred);
      expect({ ...edid, preferred }, id).toMatchObject({ manufacturer, hdmi, preferred: firstDetailed });
    }
  });

  it('have every expected mode', () => {
    const missing = monitors.flatMap(({ id, edid, modes }) => {
      const found = edid.modes.map(shortName);
      return modes.filter((mode) => !found.includes(mode)).map((mode) => `${id} ${mode}`);
    });
    // This one is read from a misplaced offset, and has no vertical sync pulse.
    expect(missing).toEqual(['APPAE19 602x1696@655340']);
  });

  it('have the modes that edid-decode prints, figure for figure, and no others', () => {
    const differing = monitors.flatMap(({ id, edid }) => {
      const { extra, missing } = differences(edid.bytes);
      return extra.length + missing.length > 0
        ? [[id, { extra: extra.length, missing: missing.length }]]
        : [];
    });
    expect(Object.fromEntries(differing)).toEqual({
      // Impossible timings are left out.
      APPAE19: { extra: 0, missing: 3 },
      CHRC378: { extra: 0, missing: 1 },
      // A sync pulse that outlasts the blanking is shortened.
      CPT14B6: { extra: 1, missing: 1 },
      // edid-decode does not apply the monitor's secondary GTF curve.
      IVM1942: { extra: 1, missing: 1 },
      // edid-decode computes 1024x768 at 70 Hz by GTF, although DMT has that mode.
      FUS0395: { extra: 0, missing: 1 },
      GSM4344: { extra: 0, missing: 1 },
      KTC2400: { extra: 1, missing: 1 },
      VSCBA07: { extra: 0, missing: 1 },
    });
  });
});

describe('what the corpus lacks, against edid-decode', () => {
  const { cta, dataBlock, descriptor, displayId, edid, word } = build;
  const same = (bytes: Uint8Array) => {
    expect(differences(bytes)).toEqual(NONE);
    expect(decodeEdid(bytes).modes).not.toEqual([]);
  };
  const extension = (block: number[]) => edid({ revision: 4, extensions: [block] });
  const range = (first: number, last: number) =>
    Array.from({ length: last - first + 1 }, (_, i) => first + i);
  const int = (min: number, max: number) => fc.integer({ min, max });
  const size = fc.oneof(
    fc.constantFrom([800, 600], [1280, 768], [1280, 1024], [1366, 768], [1920, 1200], [3840, 2160]),
    fc.tuple(int(640, 4096), int(400, 2400)),
  );
  const samples = <T>(arbitrary: fc.Arbitrary<T>) => fc.sample(arbitrary, { seed: 861, numRuns: 60 });

  it('every table', () => {
    same(edid({ established: [0xff, 0xff, 0x80] }));
    same(edid({ revision: 4, descriptors: [descriptor(0xf7, [10, 0xff, 0xff, 0xff, 0xff, 0xff, 0xf0])] }));
    same(extension(displayId(0x06, 0x00, range(1, 0x58))));
    for (const code of range(1, 219)) {
      expect(differences(extension(cta([dataBlock(2, [code])]))), `code ${code}`).toEqual(NONE);
    }
    same(extension(cta([build.hdmiBlock(0, 60, 0x20, 0, 0x80, 1, 2, 3, 4)])));
  });

  it('the formulas', () => {
    for (const [[width, height], refreshHz] of samples(fc.tuple(size, int(50, 144)))) {
      const picture = { width, height, refreshHz };
      const check = (mode: Mode, formula: string, more = '') => {
        const report = edidDecode([formula, `w=${width},h=${height},fps=${refreshHz}${more}`]);
        expect(compare([mode], report), formula + more).toEqual(NONE);
      };
      check(gtfMode(picture), '--gtf');
      check(gtfMode(picture, { c: 40, m: 800, k: 128, j: 35 }), '--gtf', ',secondary,C=40,M=800,K=128,J=35');
      check(cvtMode(picture), '--cvt');
      check(cvtMode({ ...picture, interlaced: true }), '--cvt', ',interlaced');
      for (const version of [1, 2, 3] as const)
        check(reducedCvtMode(picture, { version }), '--cvt', `,rb=${version}`);
      const tuned = reducedCvtMode(picture, { version: 3, hblank: 168, minVblankUs: 530, earlyVsync: true });
      check(tuned, '--cvt', ',rb=3,hblank=168,vblank=530,early-vsync');
    }
  });

  it('three-byte CVT codes', () => {
    for (const [lines, aspect, rates] of samples(fc.tuple(int(239, 799), int(0, 3), int(1, 31)))) {
      const code = [lines & 0xff, ((lines >> 8) << 4) | (aspect << 2), rates];
      same(edid({ revision: 4, descriptors: [descriptor(0xf8, [1, ...code])] }));
    }
  });

  const sized = (options: fc.Arbitrary<number>, gap: number[] = []) =>
    fc
      .tuple(options, size, int(49, 143))
      .map(([first, [width, height], rate]) => [
        first,
        ...gap,
        ...word(width - 1),
        ...word(height - 1),
        rate,
      ]);
  const bytes = (...parts: fc.Arbitrary<number>[]) => fc.tuple(...parts);
  const [any, sign] = [int(0, 255), fc.constantFrom(0, 0x80)];
  const axis = [any, int(2, 15), any, int(2, 3), any, sign, int(1, 255), int(0, 0)];
  const long = bytes(any, any, int(1, 9), fc.constantFrom(0x04, 0x14, 0x84), ...axis, ...axis);
  const typeX = fc
    .tuple(sized(fc.constantFrom(0, 1, 2, 3, 0x0b, 0x13)), int(0, 63))
    .map(([a, b]) => [...a, b << 2]);

  it.each<[string, number, number, fc.Arbitrary<number[]>]>([
    ['I', 0x03, 0, long],
    // Without bit 2, the vertical polarity, which edid-decode does not follow.
    [
      'II',
      0x04,
      0,
      bytes(
        any,
        any,
        int(0, 1),
        fc.constantFrom(0, 8),
        int(80, 255),
        int(80, 255),
        any,
        any,
        int(2, 15),
        int(40, 255),
        any,
      ),
    ],
    ['III', 0x05, 0, bytes(fc.oneof(int(0, 7), int(16, 23)), int(79, 255), int(49, 119))],
    ['IV', 0x06, 0x40, bytes(int(1, 127))],
    ['V', 0x11, 0, sized(int(0, 0), [0])],
    [
      'VI',
      0x13,
      0,
      bytes(
        any,
        any,
        int(1, 63),
        any,
        int(130, 190),
        any,
        int(2, 60),
        any,
        any,
        fc.constantFrom(0x02, 0x13),
        any,
        int(80, 255),
        int(0, 60),
        int(0, 15),
      ),
    ],
    ['VII', 0x22, 0, long],
    ['VIII', 0x23, 0x08, bytes(int(1, 0x58), int(0, 0))],
    ['IX', 0x24, 0, sized(int(0, 2))],
    ['DMT bitmap', 0x07, 0, fc.array(any, { minLength: 10, maxLength: 10 })],
    ['VIC bitmap', 0x08, 0, bytes(...range(0, 7).map((index) => (index === 5 ? int(1, 255) : any)))],
  ])('DisplayID timings: %s', (_, tag, revision, payload) => {
    for (const sample of samples(payload)) same(extension(displayId(tag, revision, sample)));
  });

  it.each<[string, number, number, fc.Arbitrary<number[]>]>([
    ['VII', 0x22, 0x02, long],
    ['VIII', 0x23, 0x01, bytes(int(1, 0x58))],
    ['X', 0x2a, 0x10, typeX],
  ])('DisplayID timings in a CTA block: %s', (_, tag, revision, payload) => {
    for (const sample of samples(payload)) same(extension(cta([dataBlock(7, [tag, revision, ...sample])])));
  });
});

describe.runIf(hasCorpus)('the output of real tools', () => {
  const folder = mkdtempSync(join(tmpdir(), 'firstlight-edid-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    'xxd',
    'xxd -p',
    'xxd -i',
    'xxd -a -u -g 1 -c 24',
    'xxd -d',
    'hexdump',
    'hexdump -C',
    'od -t x1',
    'od -A x -t x1z',
    'od -A n -v -t x1',
    'edid-decode',
    'edid-decode -o carray - -',
    'edid-decode -o xml - -',
  ])('%s is read back', (command) => {
    const [tool, ...flags] = command.split(' ');
    for (const { id, edid } of monitors.filter((_, index) => index % 20 === 0)) {
      const { stdout, error } = spawnSync(tool!, flags, { input: edid.bytes });
      if (error) throw error;
      writeFileSync(join(folder, 'dump'), stdout);
      expect(readEdidFile(join(folder, 'dump')), id).toEqual(edid.bytes);
    }
  });
});

describe('our made-up monitors', () => {
  const examples = fileURLToPath(new URL('../../examples/monitors', import.meta.url));
  const files = readdirSync(examples).filter((name) => name.endsWith('.hex'));

  it.each([
    ['the default', defaultEdid()] as const,
    ...files.map((name) => [name, readEdidFile(join(examples, name))] as const),
  ])('%s conforms to the standards', (_, bytes) => {
    const report = edidDecode(['--check'], bytes);
    expect(report).toContain('EDID conformity: PASS');
    expect(report).not.toContain('Warnings:');
  });
});
