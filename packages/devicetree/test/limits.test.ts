import { join } from 'node:path';
import { expect, test } from 'vitest';
import { applyOverlay, parseDtb, readDeviceTree, writeDtb } from '../src/index.js';
import { board, dump, folderWith, overlay, refusal } from './support.js';

const times = (count, text) => Array.from({ length: count }, (_, index) => text(index)).join('');
const nested = (depth) => `${'n { '.repeat(depth)}${'}; '.repeat(depth)}`;
const call = (depth) => `/ { p = <${'M('.repeat(depth)}1${')'.repeat(depth)}>; };`;

function expectLimit(action, words) {
  expect(refusal(action)).toMatchObject({ code: 'tree-limit', message: expect.stringContaining(words) });
}

test.each([
  ['nested nodes', () => `/ { ${nested(50_000)} };`],
  ['150,000 nodes', () => `/ { ${times(150_000, (index) => `n${index}{};`)} };`],
  ['properties', () => `/ { ${'a;'.repeat(750_001)} };`],
  ['labels and references', () => `/ { p = <${'&a '.repeat(300_001)}>; };`],
  ['characters in a name', () => `/ { ${'n'.repeat(1025)}; };`],
  ['lines', () => '\n'.repeat(1_000_001)],
  ['directives', () => '#\n'.repeat(200_001)],
  ['nesting in an expression', () => `/ { p = <${'('.repeat(50_000)}>; };`],
  ['nesting in an expression', () => `#if ${'!'.repeat(50_000)}1`],
  ['operands', () => `/ { p = <(${'1+'.repeat(500_001)}1)>; };`],
  ['tokens', () => `#define A0\n${times(60, (index) => `#define A${index + 1} A${index} A${index}\n`)}A60`],
  ['tokens', () => `#define P(x) x##x\n#define M(x) P(x)\n${call(60)}`],
  ['nested macros', () => `#define M(x) x\n${call(300)}`],
  ['nested macros', () => `${times(300, (index) => `#define A${index} A${index + 1}\n`)}A0`],
  [
    'bytes of property names and values',
    () => `/ { p = ${'&l, '.repeat(20_000)}""; l: ${'n'.repeat(1000)} { }; };`,
  ],
])('refuses source with too many %s', (words, source) => {
  expectLimit(() => board(source()), words);
});

test('refuses a file that includes itself', () => {
  const folder = folderWith({ 'b.dts': '#include "b.dts"' });
  expectLimit(() => readDeviceTree(join(folder, 'b.dts')), 'nested includes');
});

test('refuses includes that multiply', () => {
  const files = Array.from({ length: 40 }, (_, index) => [index, `#include "${index + 1}"\n`.repeat(2)]);
  const folder = folderWith({ ...Object.fromEntries(files), 40: '' });
  expectLimit(() => readDeviceTree(join(folder, '0')), '5,000 includes');
});

test('allows the same depth in source, blobs, edits and overlays', () => {
  const tree = parseDtb(writeDtb(board(`/ { ${nested(128)} };`)));
  const before = dump(tree);
  expectLimit(() => board(`/ { ${nested(129)} };`), 'nested nodes');
  expectLimit(() => tree.nodes().at(-1).addChild('n'), 'nested nodes');
  expectLimit(
    () => applyOverlay(tree, overlay('deep', `&{${'/n'.repeat(128)}} { a; n { }; };`)),
    'nested nodes',
  );
  expect(dump(tree)).toEqual(before);
});

test('refuses a blob with too many nested nodes', () => {
  const empty = Buffer.from(writeDtb(board('/ { };')));
  const blob = Buffer.concat([empty.subarray(0, 64), Buffer.from('000000016e000000'.repeat(50_000), 'hex')]);
  blob.writeUInt32BE(blob.length, 4);
  blob.writeUInt32BE(blob.length - 56, 36);
  expectLimit(() => parseDtb(blob), 'nested nodes');
});

test('reads 100,000 labelled children of one node', () => {
  const tree = board(`/ { ${times(100_000, (index) => `l${index}: n@${index} { };`)} };`, { symbols: true });
  expect(tree.byLabel('l99999').u32('phandle')).toBe(100_000);
});
