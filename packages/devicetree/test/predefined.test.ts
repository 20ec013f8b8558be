import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { DeviceTree, readDeviceTree, readOverlay, writeDts } from '../src/index.js';
import { board, folderWith, refusal } from './support.js';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

const stringsOf = (value) => board(`/ { p = ${value}; };`).root.strings('p');

test('__DATE__ and __TIME__ are the local time', () => {
  vi.stubEnv('SOURCE_DATE_EPOCH', undefined);
  vi.useFakeTimers({ now: new Date(2031, 11, 24, 23, 5, 9) });
  expect(stringsOf('__DATE__, __TIME__')).toEqual(['Dec 24 2031', '23:05:09']);
});

test('SOURCE_DATE_EPOCH sets them, in UTC', () => {
  vi.stubEnv('SOURCE_DATE_EPOCH', '1709345045');
  expect(stringsOf('__DATE__, __TIME__')).toEqual(['Mar  2 2024', '02:04:05']);
});

test.each(['', 'today', '-1', '253402300800'])(
  'SOURCE_DATE_EPOCH=%s is refused where the date is asked for',
  (epoch) => {
    vi.stubEnv('SOURCE_DATE_EPOCH', epoch);
    expect(stringsOf('"no date"')).toEqual(['no date']);
    expect(refusal(() => stringsOf('__DATE__'))).toMatchObject({ code: 'bad-source-date', line: 2 });
  },
);

test('__TIMESTAMP__ and __FILE__ tell of the file in which they stand', () => {
  vi.stubEnv('SOURCE_DATE_EPOCH', '0');
  const folder = folderWith({
    'a "b".dtso': '/dts-v1/; /plugin/; &l {\n#include "c.dtsi"\nouter = __TIMESTAMP__, __FILE__; };',
    'c.dtsi': 'inner = __TIMESTAMP__, __FILE__, __BASE_FILE__; level = <__INCLUDE_LEVEL__>;',
  });
  const [outer, inner] = ['a "b".dtso', 'c.dtsi'].map((name) => join(folder, name));
  utimesSync(outer, 0, new Date(2020, 1, 3, 4, 5, 6));
  utimesSync(inner, 0, new Date(2021, 9, 31, 14, 0, 0));
  const node = readOverlay(outer).tree.find('/fragment@0/__overlay__');
  expect(node.strings('outer')).toEqual(['Mon Feb  3 04:05:06 2020', outer]);
  expect(node.strings('inner')).toEqual(['Sun Oct 31 14:00:00 2021', inner, outer]);
  expect(node.u32('level')).toBe(1);
});

test('__has_include looks beside the file that asks, and reads nothing', () => {
  const folder = folderWith({
    'b.dts': '/dts-v1/; / {\n#include "soc/soc.dtsi"\n};',
    'soc/soc.dtsi': '#if __has_include("pins.h") && !__has_include(<pins.h>)\nfound;\n#endif',
    'soc/pins.h': '#error not to be read',
  });
  const read = [];
  const tree = readDeviceTree(join(folder, 'b.dts'), { onInclude: (path) => read.push(path) });
  expect([tree.root.has('found'), read]).toEqual([true, [join(folder, 'soc/soc.dtsi')]]);
});

test.each(['__LINE__', 'a-__FILE_NAME__'])(
  'the name %s is not written as source, which would change it',
  (name) => {
    const tree = new DeviceTree();
    tree.root.addChild(name);
    expect(refusal(() => writeDts(tree)).code).toBe('unwritable-name');
  },
);
