import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { defaultEdid } from '../../host-sim/src/board/default-edid.js';
import { decodeEdid } from '../src/video/edid/decode.js';
import { readEdidFile } from '../src/video/edid/file.js';
import { formatMode } from '../src/video/modes/timing.js';
import { cta, detailed, edid, FULL_HD, hdmiBlock, name } from './edid-builder.js';
import { DUMPS, withoutOffsets } from './edid-dumps.js';

const folder = mkdtempSync(join(tmpdir(), 'firstlight écran '));
afterAll(() => rmSync(folder, { recursive: true }));

const file = join(folder, 'monitor.txt');
function read(content: string | Uint8Array) {
  writeFileSync(file, content);
  return readEdidFile(file);
}

// The name reads as hex where a dump prints characters.
const bytes = edid({
  descriptors: [detailed(FULL_HD), name('ab cd ef 12')],
  extensions: [cta([hdmiBlock()])],
});

it('binary is read as it is', () => {
  expect(read(bytes)).toEqual(bytes);
});

it('one run of rows that a dump without offsets leaves out is filled in', () => {
  expect(withoutOffsets(bytes)).toContain('*');
  expect(read(withoutOffsets(bytes))).toEqual(bytes);
});

describe.each(Object.entries(DUMPS))('%s', (_, print) => {
  const text = print(bytes);
  it.each([
    ['UTF-8', text],
    ['Latin-1', Buffer.from(text, 'latin1')],
    ['a byte-order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ["a terminal's colours", text.replaceAll('ff', '\x1b[1;34mff\x1b[0m')],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('in %s', (_, content) => {
    expect(read(content)).toEqual(bytes);
  });
});

const base64 = (content: Uint8Array) => Buffer.from(content).toString('base64');

it.each([
  ['in lines', base64(bytes).replace(/.{76}/g, '$&\r\n')],
  ['for URLs', Buffer.from(bytes).toString('base64url')],
  ['in JSON', `{"name": "a", "edid": "${base64(bytes).replaceAll('/', '\\/')}", "b": 1}`],
  ['in a property list', `<key>EDID</key>\n<data>\n\t${base64(bytes).replace(/.{44}/g, '$&\n\t')}\n</data>`],
])('base64 %s', (_, text) => {
  expect(read(text)).toEqual(bytes);
});

describe.each([...Object.entries(DUMPS), ['binary', (content) => content], ['base64', base64]])(
  'damage in %s',
  (form, print) => {
    // That sample goes on to the EDID of a second connector, whose header is whole.
    const alone = (content) =>
      form.startsWith('xrandr') ? print(content).replace(/DP-1[^]*/, '') : print(content);

    it.each([
      ['the checksum', bytes.with(127, bytes[127]! ^ 1)],
      ['the first byte', bytes.with(0, 0xff)],
      ['two bytes of the header', bytes.with(3, 0xf7).with(7, 0x80)],
    ])('to %s is left to the decoder', (_, damaged) => {
      expect(read(alone(damaged))).toEqual(damaged);
    });

    it.each(['00', 'ff'])('that leaves only 0x%s is called blank', (byte) => {
      expect(() => read(alone(Buffer.alloc(256, byte, 'hex')))).toThrow(
        `every byte is 0x${byte}, as from a blank EEPROM`,
      );
    });
  },
);

describe('refusals', () => {
  it.each([
    ['is empty', 'bad-edid', ''],
    ['holds no EDID', 'bad-edid', '/dts-v1/;\n/ { };\n'],
    ['holds no EDID', 'bad-edid', bytes.slice().fill(0, 3, 6)],
    ['truncated after 5', 'bad-edid', bytes.subarray(0, 5)],
    ['truncated after 127', 'bad-edid', bytes.subarray(0, 127)],
    ['truncated after 50', 'bad-edid', DUMPS['one line']!(bytes).slice(0, 101)],
    ['truncated after 32', 'bad-edid', DUMPS.xxd!(bytes).replace(/00000020.*\n/, '')],
    ['truncated after 16', 'bad-edid', DUMPS.i2cdump!(bytes).replace(/^10: ../m, '10: XX')],
    ['no offsets', 'bad-edid', withoutOffsets(edid({ extensions: [cta([]), cta([])] }))],
    ['holds no EDID', 'bad-edid', DUMPS['xxd -p']!(bytes.slice().fill(1, 0, 4).fill(0, 128))],
    ['every byte is 0xff', 'bad-edid', withoutOffsets(new Uint8Array(256).fill(0xff))],
    ['nothing answered', 'bad-edid', `00:${' XX'.repeat(16)}    XXXXXXXXXXXXXXXX\n`],
    ['limit is 32768', 'bad-edid', Buffer.concat([bytes, Buffer.alloc(40_000)])],
    [
      'limit is 32768',
      'bad-edid',
      DUMPS['hexdump -C']!(Buffer.concat([bytes, Buffer.alloc(64)])).replace(/\w+\n$/, 'ffffffffffff\n'),
    ],
    ['limit is 1 MiB', 'file-too-large', Buffer.alloc(2 ** 20 + 1)],
  ])('%s (%s)', (cause, code, content) => {
    expect(() => read(content)).toThrow(
      expect.objectContaining({
        code,
        message: expect.stringContaining(cause),
        diagnosis: expect.objectContaining({ file }),
      }),
    );
  });

  it.each([
    ['no such file', join(folder, 'absent')],
    ['a folder', folder],
  ])('%s', (cause, path) => {
    expect(() => readEdidFile(path)).toThrow(
      expect.objectContaining({ code: 'unreadable-file', message: expect.stringContaining(cause) }),
    );
  });
});

describe('made-up monitors', () => {
  it("the simulator's default", () => {
    const monitor = decodeEdid(defaultEdid());
    expect(monitor).toMatchObject({ manufacturer: 'FLT', hdmi: true, preferred: FULL_HD, problems: [] });
    expect(monitor.modes.map(formatMode).join(' ')).toBe(
      '1920x1080@60 1280x720@60 1024x768@60 800x600@60 640x480@60',
    );
  });

  it.each([
    ['dvi-1280x1024', false, '1280x1024@60'],
    ['hdmi-720p', true, '1280x720@60'],
    ['hdmi-4k', true, '3840x2160@60'],
  ])('the example %s', (example, hdmi, preferred) => {
    const monitor = decodeEdid(
      readEdidFile(fileURLToPath(new URL(`../../../examples/monitors/${example}.hex`, import.meta.url))),
    );
    expect([monitor.hdmi, formatMode(monitor.preferred!), monitor.problems]).toEqual([hdmi, preferred, []]);
  });
});
