import { describe, expect, test } from 'vitest';
import { parseDts } from '../src/index.js';
import { MACROS, TREES, VALUES } from './cases.js';
import { board, dump, hex, refusal } from './support.js';

const bytesOf = (value, before = '') => hex(board(`${before}\n/ { p = ${value}; };`).root.bytes('p'));

test.each(VALUES)('reads the value %s', (value, expected) => {
  expect(bytesOf(value)).toBe(expected);
});

test.each(MACROS)('preprocesses %j', (definitions, value, plain) => {
  expect(bytesOf(value, definitions)).toBe(bytesOf(plain));
});

test.each(TREES)('builds %s', (source, plain) => {
  expect(dump(board(source))).toEqual(dump(board(plain)));
});

test('keeps memory reservations, and takes the boot processor from /cpus', () => {
  const tree = board('/memreserve/ 0x100000000 (4 << 10); / { cpus { cpu@3 { reg = <3>; }; }; };');
  expect(tree.memoryReservations).toEqual([{ address: 1n << 32n, size: 4096n }]);
  expect(tree.bootCpu).toBe(3);
});

describe('labels', () => {
  const source = '/ { r = <&b>; a: a { }; b: b { }; /omit-if-no-ref/ c: c { }; };';

  test('become symbols and phandles on request', () => {
    const plain = `/ { r = <1>; a { phandle = <2>; }; b { phandle = <1>; }; c { phandle = <3>; };
      __symbols__ { a = "/a"; b = "/b"; c = "/c"; }; };`;
    expect(dump(board(source, { symbols: true }))).toEqual(dump(board(plain)));
  });

  test('resolve without symbols too', () => {
    const tree = board(source);
    expect(dump(tree)).toEqual(['/', '/:r=00000001', '/a', '/b', '/b:phandle=00000001']);
    expect(['a', 'c', 'constructor'].map((label) => tree.byLabel(label)?.path)).toEqual([
      '/a',
      undefined,
      undefined,
    ]);
  });
});

test('treats names such as __proto__ as names', () => {
  const tree = board(
    '#define toString 1\n/ { __proto__: __proto__ { constructor = <toString &__proto__>; }; };',
    { symbols: true },
  );
  expect(tree.byLabel('__proto__').u32s('constructor')).toEqual([1, 1]);
  expect(refusal(() => board('/ { p = <valueOf>; };')).code).toBe('undefined-macro');
  expect(refusal(() => board('#include <constructor>')).code).toBe('include-not-found');
});

test('knows the common constants, with or without their headers', () => {
  const value = '<GPIO_ACTIVE_LOW GPIO_OPEN_DRAIN IRQ_TYPE_LEVEL_LOW GIC_PPI PWM_POLARITY_INVERTED>';
  expect(bytesOf(value)).toBe(bytesOf('<1 6 8 1 1>'));
  const header =
    '#include <dt-bindings/interrupt-controller/arm-gic.h>\n#ifndef IRQ_TYPE_NONE\n#error\n#endif';
  expect(bytesOf('<(GIC_CPU_MASK_SIMPLE(4) | IRQ_TYPE_LEVEL_HIGH)>', header)).toBe('00000f04');
});

describe('locations', () => {
  test('survive comments, continued lines and macros that span lines', () => {
    const lines = [
      '/dts-v1/; /* a',
      'comment */',
      '#define M(a, b) \\',
      '  a b',
      '/ {',
      '  n { p = <M(1,',
      '2)>; q;',
      '    r; };',
      '};',
      '/ { n { r = <1>; }; };',
    ];
    const node = parseDts(lines.join('\n'), { file: 'b.dts' }).find('/n');
    expect(node.location).toEqual({ file: 'b.dts', line: 6 });
    expect(['p', 'q', 'r', 'none'].map((name) => node.locationOf(name)?.line)).toEqual([6, 7, 10, undefined]);
    expect(node.tree.clone().find('/n').locationOf('q').line).toBe(7);
  });

  test('follow the line markers of preprocessed source', () => {
    expect(board('# 40 "soc.dtsi" 1\n/ {\nn { }; };').find('/n').location).toEqual({
      file: 'soc.dtsi',
      line: 41,
    });
  });
});

// The source begins on line 2.
test.each([
  ['/ {\na = <1>\n\nb; };', 'dts-syntax', 3, 'Expected ";"'],
  ['/ {\nn {\na;', 'dts-syntax', 3, 'never closed'],
  ['/ {\n&l { }; };', 'dts-syntax', 3, '"&l"'],
  ['/ { a = <1 -2>; };', 'dts-syntax', 2, 'a cell'],
  ['/ { a = <0x100000000>; };', 'dts-syntax', 2, '32 bits'],
  ['/ { a = /bits/ 8 <256>; };', 'dts-syntax', 2, '8 bits'],
  ['/ { a = /bits/ 7 <1>; };', 'dts-syntax', 2, '8, 16, 32 or 64'],
  ['/ { l: n { a = /bits/ 8 <&l>; }; };', 'dts-syntax', 2, '32 bits'],
  ['/ { a = <09>; };', 'dts-syntax', 2, 'no number'],
  ['/ { a = <(1 / 0)>; };', 'dts-syntax', 2, 'zero'],
  ['/ { a = [123]; };', 'dts-syntax', 2, 'two hexadecimal digits'],
  ['/ { a = "open;\n};', 'dts-syntax', 2, 'never closed'],
  ['\n/* open\n', 'dts-syntax', 3, 'never closed'],
  ['', 'dts-syntax', 1, 'root node'],
  ['#if 1\n/ { };', 'dts-syntax', 2, 'no #endif'],
  ['#endif', 'dts-syntax', 2, 'no #if'],
  ['#if 1\n#else\n#else\n#endif', 'dts-syntax', 4, 'follows an #else'],
  ['#define M(a) a\n/ {\np = <M(1, 2)>; };', 'dts-syntax', 4, 'takes 1 argument, not 2'],
  ['#define M(a, a) a\n/ { p = <M(1, 2)>; };', 'dts-syntax', 2, 'malformed'],
  ['#define M(...) __VA_OPT__(a\n/ { p = <M(1)>; };', 'dts-syntax', 2, '__VA_OPT__ of "M"'],
  ['#if __has_include(name)\n#endif', 'dts-syntax', 2, '__has_include needs'],
  ['\n#error pick a panel', 'dts-error-directive', 3, 'pick a panel'],
  ['#include "soc.dtsi"', 'include-not-found', 2, 'soc.dtsi'],
  ['/ { a = <1\nMY_PIN>; };', 'undefined-macro', 3, 'MY_PIN'],
  ['/ { a = <1>,\n<&nowhere>; };', 'unknown-label', 3, 'nowhere'],
  ['/ { l: n { }; };\n/delete-node/ &l;\n&l { };', 'unknown-label', 4, '"l"'],
  ['/ { l: a { };\nl: b { }; };', 'duplicate-name', 3, '"/a" and "/b"'],
  ['/ { a;\na; };', 'duplicate-name', 3, 'property "a"'],
  ['/ { a { };\na { }; };', 'duplicate-name', 3, 'node "a"'],
  ['/ { a { phandle = <1>; };\nb { phandle = <1>; }; };', 'bad-phandle', 3, '"/a"'],
  ['/ { a { phandle = <0>; }; };', 'bad-phandle', 2, 'one cell'],
])('refuses %j with its place', (source, code, line, words) => {
  expect(refusal(() => board(source, { file: 'b.dts' }))).toMatchObject({
    code,
    file: 'b.dts',
    line,
    message: expect.stringContaining(words),
  });
});

test('keeps control characters out of messages', () => {
  expect(refusal(() => board('#error \x1b[2J\x9b')).message).toContain('\\u001b[2J\\u009b');
});
