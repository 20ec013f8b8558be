import { symlinkSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { decodeText, readDeviceTree, readOverlay, writeDtb } from '../src/index.js';
import { board, dump, folderWith, overlay, refusal } from './support.js';

const read = (files, name = 'b.dts', options = {}) => readDeviceTree(join(folderWith(files), name), options);
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe.each([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['CR', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
  ['UTF-16LE with a mark and CRLF', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16BE with a mark', (text) => utf16(`\ufeff${text}`).swap16()],
  ['UTF-16LE', utf16],
  ['UTF-16BE', (text) => utf16(text).swap16()],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
  [
    'UTF-8 with a Latin-1 comment',
    (text) => Buffer.concat([Buffer.from('/* Jos\xe9 \xa9 */', 'latin1'), Buffer.from(text)]),
  ],
])('source in %s', (_, encode) => {
  test('gives the same tree and lines, with spaces and accents in its path', () => {
    const tree = read(
      {
        'mes écrans/b.txt': encode(
          '/dts-v1/;\n#include "à part.h"\n/ {\n  model = "Café"; // ü\n  p = <N>;\n};\n',
        ),
        'mes écrans/à part.h': encode('#define N \\\n  7\n'),
      },
      'mes écrans/b.txt',
    );
    expect(dump(tree)).toEqual(['/', '/:model=436166c3a900', '/:p=00000007']);
    expect(tree.root.locationOf('p').line).toBe(5);
  });
});

test('decodes each stray byte as Latin-1, and whole sequences as UTF-8', () => {
  expect(decodeText(Buffer.from('efbbbfe9f09f9880c0afeda080e697a5c3', 'hex'))).toBe('é😀À¯í\xa0\x80日Ã');
});

describe('includes', () => {
  const source = '/dts-v1/;\n#include <dt-bindings/soc.h>\n#include <arm/acme/soc.dtsi>\n';
  const header = '#ifndef SOC\n#define SOC 7\n#endif';
  const soc = '#include <dt-bindings/soc.h>\n/ { soc = <SOC>; };';

  test.each([
    ['Linux', 'arch/arm64/boot/dts/acme/b.dts', 'include', 'arch/arm/boot/dts'],
    ['Linux with its prefixes', 'arch/arm64/boot/dts/b.dts', 'include', 'scripts/dtc/include-prefixes/arm'],
    ['U-Boot', 'dts/upstream/src/arm64/acme/b.dts', 'dts/upstream/include', 'dts/upstream/src/arm'],
    ["U-Boot's own folder", 'arch/arm/dts/b.dts', 'include', 'dts/upstream/src/arm'],
  ])('are found in the layout of %s', (_, file, headers, arm) => {
    const tree = read(
      { [file]: source, [`${headers}/dt-bindings/soc.h`]: header, [`${arm}/acme/soc.dtsi`]: soc },
      file,
    );
    expect(tree.root.u32('soc')).toBe(7);
    expect(tree.root.locationOf('soc')).toEqual({ file: expect.stringMatching(/acme\/soc\.dtsi$/), line: 2 });
  });

  test('are found around the real file when the board is a link', () => {
    const folder = folderWith({
      'k/src/b.dts': source,
      'k/include/dt-bindings/soc.h': header,
      'k/src/arm/acme/soc.dtsi': soc,
    });
    symlinkSync(join(folder, 'k/src/b.dts'), join(folder, 'link.dts'));
    expect(readDeviceTree(join(folder, 'link.dts')).root.u32('soc')).toBe(7);
  });

  test('come from the given folders, then the tree, then the built-in headers', () => {
    const name = 'dt-bindings/pwm/pwm.h';
    const text = `/dts-v1/;\n#include <${name}>\n/ { p = <PWM_POLARITY_INVERTED>; };`;
    const files = { 'b.dts': text, [`include/${name}`]: '#define PWM_POLARITY_INVERTED 2' };
    const includeDirs = [folderWith({ [name]: '#define PWM_POLARITY_INVERTED 3' })];
    const trees = [read(files, 'b.dts', { includeDirs }), read(files), read({ 'b.dts': text })];
    expect(trees.map(({ root }) => root.u32('p'))).toEqual([3, 2, 1]);
  });

  test('may be written as /include/, /incbin/ or a macro', () => {
    const { root } = read({
      'b.dts': '/dts-v1/;\n#define F "once.h"\n/ {\n#include F\n#include F\n/include/ "sub/a.dtsi" last; };',
      'once.h': '#pragma once\nonce;',
      'sub/a.dtsi': 'all = /incbin/("data"); part = /incbin/("data", 1, 2);',
      'sub/data': 'abcd',
    });
    expect([root.string('all'), root.string('part'), root.locationOf('last').line]).toEqual([
      'abcd',
      'bc',
      6,
    ]);
  });

  test.each([0, 60_000])('are read again after a change that keeps their size, %i ms later', (ageMs) => {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + ageMs);
    onTestFinished(() => clock.mockRestore());
    const folder = folderWith({ 'b.dts': '/dts-v1/;\n#include "a.dtsi"', 'a.dtsi': '/ { p = <1>; };' });
    const value = () => readDeviceTree(join(folder, 'b.dts')).root.u32('p');
    expect([value(), value()]).toEqual([1, 1]);
    writeFileSync(join(folder, 'a.dtsi'), '/ { p = <2>; };');
    if (ageMs > 0) utimesSync(join(folder, 'a.dtsi'), 1, 1);
    expect(value()).toBe(2);
  });
});

describe('a folder', () => {
  test('is read as /proc/device-tree is laid out', () => {
    const folder = folderWith({
      'base/model': 'Board\0',
      'base/name': '\0',
      'base/panel@1/name': 'panel\0',
      'base/panel@1/phandle': Buffer.from([0, 0, 0, 5]),
      'base/panel@1/flag': '',
      'base/__symbols__/lcd': '/panel@1\0',
    });
    symlinkSync(join(folder, 'base'), join(folder, 'device-tree'));
    const tree = readDeviceTree(join(folder, 'device-tree'));
    expect(dump(tree)).toEqual(
      dump(
        board('/ { model = "Board"; __symbols__ { lcd = "/panel@1"; }; panel@1 { flag; phandle = <5>; }; };'),
      ),
    );
    expect(tree.byLabel('lcd')).toBe(tree.byPhandle(5));
  });

  test('is refused if it links to itself', () => {
    const folder = folderWith({ model: 'Board\0' });
    symlinkSync(folder, join(folder, 'loop'));
    expect(refusal(() => readDeviceTree(folder)).message).toContain('a folder');
  });
});

describe('the kind of a file', () => {
  const blob = writeDtb(board('/ { a; };'));
  const overlayBlob = writeDtb(overlay('o', '&l { a; };').tree);

  test('is told by its content', () => {
    expect(read({ 'b.dts': blob }).root.has('a')).toBe(true);
    expect(read({ 'b.dtb': '/dts-v1/; / { a; };' }, 'b.dtb').root.has('a')).toBe(true);
    expect(readOverlay(join(folderWith({ 'o.dtso': overlayBlob }), 'o.dtso')).name).toBe('o.dtso');
  });

  test.each([
    ['an empty file', '', 'not-a-tree', 'empty'],
    ['a lone byte-order mark', '\ufeff\n', 'not-a-tree', 'empty'],
    ['a header', '// pins\n#define A 1', 'not-a-tree', 'no nodes'],
    ['prose', "It's a board.", 'not-a-tree', 'no device-tree source'],
    ['a program', Buffer.from('7f454c460201010000', 'hex'), 'not-a-tree', 'binary'],
    ['a packed DTB', gzipSync(blob), 'not-a-tree', 'gzip'],
    ['a FIT image', writeDtb(board('/ { images { }; configurations { }; };')), 'not-a-tree', 'FIT'],
    ['a .dtsi', '/ { soc { }; };', 'include-file', '.dtsi'],
    ['a .dtsi that extends a node', '&i2c1 { };', 'include-file', '.dtsi'],
    ['a .dtso', '/dts-v1/; /plugin/; &l { };', 'overlay-as-board', 'overlay'],
    ['a .dtbo', overlayBlob, 'overlay-as-board', 'overlay'],
  ])('is named when %s is given as the board', (_, content, code, words) => {
    expect(refusal(() => read({ 'b.dts': content }))).toMatchObject({
      code,
      file: expect.stringMatching(/b\.dts$/),
      message: expect.stringContaining(words),
    });
  });

  test.each([
    ['b.dts', 'unreadable-file', 'no such file'],
    ['.', 'not-a-tree', 'This folder'],
  ])('is named for the path %s', (name, code, words) => {
    expect(refusal(() => read({ 'notes.txt': '' }, name))).toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
  });

  test('is named for a .dtsi that has a header but needs its board', () => {
    expect(refusal(() => read({ 'som.dtsi': '/dts-v1/;\n/ { p = <&vcc>; };' }, 'som.dtsi'))).toMatchObject({
      code: 'include-file',
      line: 2,
      message: expect.stringContaining('"vcc"'),
    });
  });

  test('may be named by a file: URL', () => {
    const folder = folderWith({
      'é #1/b.dts': '/dts-v1/;\n#include "c.dtsi"',
      'é #1/c.dtsi': '/ { a; };',
      'o 1.dtbo': overlayBlob,
    });
    const url = pathToFileURL(join(folder, 'é #1/b.dts'));
    expect([url, url.href].map((each) => readDeviceTree(each).root.has('a'))).toEqual([true, true]);
    expect(readOverlay(pathToFileURL(join(folder, 'o 1.dtbo'))).name).toBe('o 1.dtbo');
  });

  test.each([
    [undefined, 'is undefined'],
    [3, 'type number'],
    [blob, 'is bytes'],
    [new URL('data:,b'), '"data:,b"'],
  ])('is not looked for when its path is no path (%#)', (path, words) => {
    for (const reader of [readDeviceTree, readOverlay]) {
      const { code, message } = refusal(() => reader(path));
      expect(code).toBe('bad-argument');
      expect(message).toContain(`"path" of ${reader.name}()`);
      expect(message).toContain(words);
    }
  });

  test('is named for a device, also as an include', () => {
    expect(refusal(() => readDeviceTree('/dev/null')).message).toContain('it is a device');
    expect(refusal(() => board('#include "/dev/null"'))).toMatchObject({ code: 'unreadable-file', line: 2 });
  });

  test('is named when a board is given as an overlay', () => {
    expect(refusal(() => readOverlay(join(folderWith({ o: blob }), 'o'))).code).toBe('not-an-overlay');
  });

  test('decides whether a huge file is padding or too much', () => {
    const folder = folderWith({ padded: blob, huge: '/dts-v1/;' });
    for (const name of ['padded', 'huge']) truncateSync(join(folder, name), 2 ** 30);
    expect(readDeviceTree(join(folder, 'padded')).root.has('a')).toBe(true);
    expect(refusal(() => readDeviceTree(join(folder, 'huge'))).code).toBe('tree-limit');
  });
});
