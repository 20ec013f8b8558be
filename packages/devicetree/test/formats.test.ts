import { describe, expect, test } from 'vitest';
import { DeviceTree, parseDtb, parseDts, writeDtb, writeDts } from '../src/index.js';
import { board, dump, hex, refusal } from './support.js';

const SOURCE = '/memreserve/ 0x1000 0x20; / { a = "x"; n { a = <7>; }; };';
const BLOB = [
  'd00dfeed 00000086 00000048 00000084 00000028 00000011 00000010 00000000 00000002 0000003c',
  '00000000 00001000 00000000 00000020 00000000 00000000 00000000 00000000',
  '00000001 00000000 00000003 00000002 00000000 78000000',
  '00000001 6e000000 00000003 00000004 00000000 00000007 00000002 00000002 00000009',
  '6100',
]
  .join('')
  .replaceAll(' ', '');

function blobWith(cells = {}) {
  const bytes = Buffer.from(BLOB, 'hex');
  for (const [offset, value] of Object.entries(cells)) bytes.writeUInt32BE(value, Number(offset));
  return bytes;
}

describe('DTB', () => {
  test('is written as the specification lays it out', () => {
    expect(hex(writeDtb(board(SOURCE)))).toBe(BLOB);
  });

  test('is read with padding after it, from any place in memory, and keeps no hold on its input', () => {
    const bytes = Buffer.concat([Buffer.alloc(1), blobWith(), Buffer.alloc(999, 0xff)]);
    const tree = parseDtb(bytes.subarray(1));
    bytes.fill(0);
    expect(hex(writeDtb(tree))).toBe(BLOB);
  });

  test('may have properties that a boot loader has blanked', () => {
    const tree = parseDtb(blobWith({ 80: 4, 84: 4, 88: 4, 92: 4 }));
    expect(dump(tree)).toEqual(['/', '/n', '/n:a=00000007']);
  });

  test('is refused when cut at any length', () => {
    for (let length = 4; length < BLOB.length / 2; length++) {
      expect(refusal(() => parseDtb(blobWith().subarray(0, length))).code).toBe('truncated-dtb');
    }
  });

  test.each([
    ['another magic number', { 0: 1 }, 'not-a-tree'],
    ['an old version', { 20: 3 }, 'unsupported-dtb'],
    ['a future version', { 20: 20, 24: 18 }, 'unsupported-dtb'],
    ['a block outside it', { 12: 0xffffff00 }, 'corrupt-dtb'],
    ['endless reservations', { 16: 0x80 }, 'corrupt-dtb'],
    ['a property that is too long', { 84: 0xfffffff0 }, 'corrupt-dtb'],
    ['a name outside its block', { 88: 2 }, 'corrupt-dtb'],
    ['an unknown token', { 96: 7 }, 'corrupt-dtb'],
    ['a slash in a name', { 100: 0x2f000000 }, 'corrupt-dtb'],
    ['an unclosed node', { 124: 4 }, 'corrupt-dtb'],
    ['no end', { 128: 4 }, 'corrupt-dtb'],
  ])('is refused with %s', (_, cells, code) => {
    expect(refusal(() => parseDtb(blobWith(cells))).code).toBe(code);
  });

  test.each([0xc3a90000, 0xe9801b00])('keeps the bytes %i in a name', (cell) => {
    expect(hex(writeDtb(parseDtb(blobWith({ 100: cell }))))).toBe(hex(blobWith({ 100: cell })));
  });
});

describe('written source', () => {
  test('shows each value in its likeliest form, and keeps labels', () => {
    const source = [
      '/dts-v1/;',
      '',
      '/memreserve/ 0x1000 0x20;',
      '/ {',
      '\tmodel = "Café \\"1\\"";',
      '\tnames = "", "led", "", "";',
      '\tflag;',
      '',
      '\tl: n@1 {',
      '\t\tcells = <0x0 0x20000000>;',
      '\t\tbytes = [01 02 00];',
      '\t};',
      '};',
      '',
    ].join('\n');
    expect(writeDts(parseDts(source))).toBe(source);
  });

  test('keeps text that looks like source as text', () => {
    const tree = new DeviceTree();
    tree.root.setProperty('text', [
      '"; evil { }; x = "',
      '\n#include "x"\n',
      '*/ // \\',
      '\r\u2028\u202e1',
      '/include/ "x"',
    ]);
    for (const name of ['#include', '#error', '#if', '#', '#line-cells'])
      tree.root.addChild(name).setProperty(name, true);
    expect(dump(parseDts(writeDts(tree)))).toEqual(dump(tree));
  });

  test.each(['a b', 'a;b', 'a{', 'l:a', 'é', 'a\n', '__DTS__'])(
    'refuses the name %j, which it cannot quote',
    (name) => {
      const tree = new DeviceTree();
      tree.root.setProperty(name, true);
      expect(refusal(() => writeDts(tree)).code).toBe('unwritable-name');
      expect(parseDtb(writeDtb(tree)).root.has(name)).toBe(true);
    },
  );
});
