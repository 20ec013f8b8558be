import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../packages/devicetree/test/support.js';
import { basesOf, findLayout } from '../scripts/corpus/layout.js';

function layoutOf(files, named = '') {
  const folder = folderWith(Object.fromEntries(files.map((file) => [file, ''])));
  const { top, sourceFolders } = findLayout(join(folder, named));
  return sourceFolders.map(({ folder, includeDirs }) =>
    [folder, ...includeDirs].map((each) => relative(top, each)),
  );
}

test.each(['', 'arch/arm', 'arch/arm/boot/dts/ti'])('a Linux tree is found from its folder "%s"', (named) => {
  const files = [
    'arch/arm/boot/dts/ti/a.dts',
    'arch/um/Makefile',
    'include/a.h',
    'scripts/dtc/include-prefixes/a',
  ];
  expect(layoutOf(files, named)).toEqual([['arch/arm/boot/dts', 'scripts/dtc/include-prefixes', 'include']]);
});

test("U-Boot's own boards and those from Linux each get their headers", () => {
  const files = [
    'arch/arm/dts/a.dts',
    'include/a.h',
    'dts/upstream/src/arm64/b.dts',
    'dts/upstream/include/a.h',
  ];
  expect(layoutOf(files, 'dts/upstream')).toEqual([
    ['arch/arm/dts', 'arch/arm/dts', 'include', 'dts/upstream/include'],
    ['dts/upstream/src', 'dts/upstream/include', 'dts/upstream/src'],
  ]);
});

test.each([
  ['', 'neither a Linux nor a U-Boot source tree'],
  ['absent', 'no folder'],
  ['a.dts', 'no folder'],
])('the path "%s" of another project is refused', (named, words) => {
  expect(() => layoutOf(['a.dts', 'arch/notes/x'], named)).toThrow(words);
});

test('an overlay is paired by its Makefile, or else by the longest name', () => {
  const folder = folderWith({ Makefile: 'x-dtbs := som.dtb \\\n\tcamera.dtbo evk-lcd.dtbo\n' });
  const boards = ['evk', 'evk-plus', 'som'].map((name) => join(folder, `${name}.dts`));
  const bases = (name) => basesOf(join(folder, `${name}.dtso`), boards).map((file) => relative(folder, file));
  expect(['evk-lcd', 'evk-plus-hdmi', 'evkit'].map(bases)).toEqual([['som.dts'], ['evk-plus.dts'], []]);
});
