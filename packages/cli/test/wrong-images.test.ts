import { gzipSync } from 'node:zlib';
import { parseDts, writeDtb } from '@firstlight/devicetree';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { testImage } from '../../../test/support/firmware.js';
import { recogniseWrongImage } from '../src/files/wrong-images.js';

const code = Buffer.from(testImage(600));
const starting = (hex) => Buffer.concat([Buffer.from(hex, 'hex'), code]);
const withAt = (image, offset, text) => (image.write(text, offset, 'latin1'), image);
const HEX = ':100000000200100000000000000000000000000DE\r\n:00000001FF\r\n';

test.each([
  ['gzip', gzipSync(code)],
  ['xz', starting('fd377a585a000004')],
  ['zip', starting('504b03041400')],
  ['bzip2', starting('425a6839314159265359')],
  ['zstd', starting('28b52ffd24')],
  ['lzma', starting('5d00008000ffffffffffffffff00')],
  ['7z', starting('377abcaf271c0004')],
  ['RAR', starting('526172211a070100')],
  ['tar', withAt(withAt(Buffer.alloc(1024), 0, 'fw.bin'), 257, 'ustar')],
  ['Debian package', Buffer.concat([Buffer.from('!<arch>\ndebian-binary'), code])],
  ['ELF', starting('7f454c460101')],
  ['Windows program', withAt(starting('4d5a9000'), 0x80, 'PE\0\0')],
  ['PDF', Buffer.concat([Buffer.from('%PDF-1.7\n'), code])],
  ['a device tree', Buffer.from(writeDtb(parseDts('/dts-v1/; / { };')))],
  ['text of a device tree', Buffer.from('// A board\n/dts-v1/; / { };')],
  ['Intel HEX', Buffer.from(HEX)],
  ['Intel HEX', Buffer.from(`\ufeff${HEX}`, 'utf16le')],
  ['S-record', Buffer.from('S00600004844521B\nS9030000FC\n')],
  ['HTML', Buffer.from('\n\n<!DOCTYPE html>\n<html lang="en">')],
  ['HTML', Buffer.from('\ufeff<?xml version="1.0"?><html>')],
  ['Git LFS', Buffer.from('version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 30735\n')],
  ['plain text', Buffer.from('404: Not Found')],
  ['plain text', Buffer.from('# Lies mich\n\nGröße: 固件\n')],
  ['plain text', Buffer.from('Größe\r\nund Maße\r\n', 'latin1')],
  ['plain text', Buffer.from('\ufeffRead me\r\n', 'utf16le').swap16()],
  ['repeated byte, 0xff', Buffer.alloc(30_735, 0xff)],
  ['repeated byte, 0x00', Buffer.alloc(2)],
  ['single byte 0x02', Buffer.of(2)],
])('knows %s', (what, image) => {
  expect(recogniseWrongImage(image)?.what).toContain(what);
});

test.each([
  ['a jump, and blank flash', withAt(Buffer.alloc(4096, 0xff), 0, '\x02\x10\x80')],
  ['blank flash with one bit cleared at its end', withAt(Buffer.alloc(4096, 0xff), 4095, '\xfe')],
  ['a name, and then code', Buffer.concat([Buffer.from('LT7911 V1.0\n'), code])],
  ['code that begins like a Windows program', starting('4d5a')],
  ['a pattern without control characters', Buffer.alloc(256, '55aa', 'hex')],
])('takes %s', (_, image) => {
  expect(recogniseWrongImage(image)).toBeUndefined();
});

test('takes any bytes that have no order', () => {
  const bytes = fc.noBias(fc.uint8Array({ minLength: 128, maxLength: 2000 }));
  fc.assert(
    fc.property(bytes, (image) => recogniseWrongImage(Buffer.from(image)) === undefined),
    { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 300) },
  );
});
