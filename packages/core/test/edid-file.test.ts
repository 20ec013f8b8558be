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
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('in %s', (_, content) => {
    expect(read(content)).toEqual(bytes);
  });
});

describe('refusals', () => {
  it.each([
    ['is empty', 'bad-edid', ''],
    ['holds no EDID', 'bad-edid', '/dts-v1/;\n/ { };\n'],
    ['holds no EDID', 'bad-edid', bytes.with(3, 0)],
    ['truncated after 5', 'bad-edid', bytes.subarray(0, 5)],
    ['truncated after 127', 'bad-edid', bytes.subarray(0, 127)],
    ['truncated after 50', 'bad-edid', DUMPS['one line']!(bytes).slice(0, 101)],
    ['truncated after 32', 'bad-edid', DUMPS.xxd!(bytes).replace(/00000020.*\n/, '')],
    ['truncated after 16', 'bad-edid', DUMPS.i2cdump!(bytes).replace(/^10: ../m, '10: XX')],
    ['no offsets', 'bad-edid', withoutOffsets(edid({ extensions: [cta([]), cta([])] }))],
    ['checksum', 'bad-edid', DUMPS['xxd -p']!(bytes.with(30, 0))],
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
