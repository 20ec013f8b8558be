import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readEdidOverDdc } from '../src/video/edid/ddc.js';
import { decodeEdid } from '../src/video/edid/decode.js';
import { parseHexText } from '../src/video/edid/hex-text.js';
import { aviInfoframe } from '../src/video/edid/infoframe.js';
import { distinctModes, isPossible } from '../src/video/modes/timing.js';
import { block, cta, dataBlock, descriptor, displayId, edid, hdmiBlock } from './edid-builder.js';
import { DUMPS, withoutOffsets } from './edid-dumps.js';

const options = { seed: 861, numRuns: Number(process.env.FUZZ_RUNS ?? 200) };
const NO_TIMEOUT = { timeout: 0 };

const byte = fc.nat(255);
const noise = (maxLength: number, minLength = 0) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((bytes) => [...bytes]);

// Valid checksums and likely tags, or the noise would never get past the first check.
const anyDescriptor = fc.oneof(
  noise(18, 18),
  fc.tuple(fc.constantFrom(0xf7, 0xf8, 0xfa, 0xfc, 0xfd), noise(13)).map((parts) => descriptor(...parts)),
  fc
    .tuple(fc.constantFrom(2, 4), noise(7))
    .map(([formula, rest]) => descriptor(0xfd, [0, 0, 0, 0, 0, formula, ...rest])),
);
const anyDataBlock = fc.oneof(
  noise(31),
  noise(31).map((payload) => dataBlock(2, payload)),
  noise(26).map((payload) => hdmiBlock(...payload)),
  fc
    .tuple(fc.constantFrom(0x0e, 0x0f, 0x22, 0x23, 0x2a, 0x78, 0x79), noise(30))
    .map((parts) => dataBlock(7, parts.flat())),
);
const anyExtension = fc.oneof(
  noise(128, 128),
  fc.tuple(fc.constantFrom(0x02, 0x10, 0x70), noise(126)).map((parts) => block(parts.flat())),
  fc
    .tuple(fc.array(anyDataBlock, { maxLength: 3 }), fc.array(anyDescriptor, { maxLength: 1 }))
    .map((parts) => cta(...parts)),
  fc
    .tuple(fc.constantFrom(3, 4, 5, 6, 7, 8, 0x11, 0x13, 0x22, 0x23, 0x24, 0x2a, 0x81), byte, noise(118))
    .map((parts) => displayId(...parts)),
);
const anyEdid = fc
  .record({
    revision: fc.nat(5),
    sizeCm: noise(2, 2),
    established: noise(3),
    standard: noise(16),
    descriptors: fc.array(anyDescriptor, { maxLength: 4 }),
    extensions: fc.array(anyExtension, { maxLength: 3 }),
    announced: fc.option(byte, { nil: undefined, freq: 2 }),
  })
  .map(edid);
const anyDump = fc.constantFrom(...Object.keys(DUMPS));

it(
  'whatever follows a valid header decodes to distinct, possible modes and printable text',
  NO_TIMEOUT,
  () => {
    fc.assert(
      fc.property(anyEdid, (bytes) => {
        const monitor = decodeEdid(bytes);
        expect(monitor.modes.filter((mode) => !isPossible(mode))).toEqual([]);
        expect(distinctModes(monitor.modes)).toHaveLength(monitor.modes.length);
        expect(monitor.modes.find((mode) => mode.preferred)).toBe(monitor.preferred);
        expect(monitor.manufacturer + monitor.name).toMatch(/^[ -~]+$/);
        expect(monitor.problems.filter(({ severity }) => severity !== 'warning')).toEqual([]);
        if (monitor.preferred) expect(aviInfoframe(monitor.preferred, monitor)).toHaveLength(14);
      }),
      options,
    );
  },
);

it('a truncated base block is refused, and a damaged one never passes in silence', NO_TIMEOUT, () => {
  fc.assert(
    fc.property(anyEdid, fc.nat(127), fc.integer({ min: 1, max: 255 }), (bytes, offset, flips) => {
      const refused = expect.objectContaining({ code: 'bad-edid' });
      expect(() => decodeEdid(bytes.subarray(0, offset))).toThrow(refused);
      const decode = () => decodeEdid(bytes.with(offset, bytes[offset]! ^ flips));
      const VERSION = 18;
      if (offset === VERSION) expect(decode).toThrow(refused);
      else expect(decode().problems[0]?.code).toBe(offset < 8 ? 'edid-bad-header' : 'edid-bad-checksum');
    }),
    options,
  );
});

it('DDC gives what the monitor holds, as far as it answers', NO_TIMEOUT, async () => {
  await fc.assert(
    fc.asyncProperty(anyEdid, async (bytes) => {
      const transfer = async (messages) => {
        const start = (messages.at(-3)?.write[0] ?? 0) * 256 + messages.at(-2).write[0];
        return [bytes.slice(start, start + messages.at(-1).readLength)];
      };
      const received = (await readEdidOverDdc({ transfer }))!;
      expect(Buffer.compare(received, bytes.subarray(0, received.length))).toBe(0);
      expect(decodeEdid(received).modes).toEqual(decodeEdid(bytes).modes);
    }),
    options,
  );
});

it('any EDID survives any dump', NO_TIMEOUT, () => {
  fc.assert(
    fc.property(anyEdid, anyDump, (bytes, dump) => {
      expect(Buffer.compare(parseHexText(DUMPS[dump]!(bytes))!, bytes)).toBe(0);
    }),
    options,
  );
});

it('a mangled dump gives bytes of a bounded length, or nothing', NO_TIMEOUT, () => {
  const insertion = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('\n', '\n*\n', '\n*\nffffff ', '/*', '0x', 'f'),
  );
  const edits = fc.array(fc.tuple(fc.nat(1500), fc.nat(40), insertion), { minLength: 1 });
  fc.assert(
    fc.property(anyEdid, anyDump, edits, (bytes, dump, changes) => {
      const text = changes.reduce(
        (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut),
        DUMPS[dump]!(bytes),
      );
      expect(parseHexText(text)?.length ?? 0).toBeLessThanOrEqual(32_768 + text.length);
    }),
    options,
  );
});

it('a dump without offsets is read rightly or refused', NO_TIMEOUT, () => {
  const anyPayload = fc.uint8Array({ maxLength: 30, max: 1 });
  fc.assert(
    fc.property(fc.array(fc.array(anyPayload, { maxLength: 3 }), { maxLength: 3 }), (blocks) => {
      const extensions = blocks.map((payloads) => cta(payloads.map((bytes) => dataBlock(2, [...bytes]))));
      const bytes = edid({ extensions });
      expect([bytes, 'ambiguous']).toContainEqual(parseHexText(withoutOffsets(bytes)));
    }),
    options,
  );
});
