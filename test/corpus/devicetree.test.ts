import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parseDtb, parseDts, readDeviceTree, writeDtb, writeDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { MACROS, TREES, VALUES } from '../../packages/devicetree/test/cases.js';
import { dump } from '../../packages/devicetree/test/support.js';
import { boardsFolder, readJsonLines } from '../support/corpus.js';

const CPP_FLAGS = '-nostdinc -undef -D__DTS__ -x assembler-with-cpp -I include -I src'.split(' ');

const boards = boardsFolder();
const names = readJsonLines(join(boards, 'expected.jsonl')).map(({ board }) => board);
const run = (tool, args, input) => execFileSync(tool, args, { input, cwd: boards, maxBuffer: 1 << 26 });

/** Order, memory reservations and the boot processor count too. */
function expectSameTree(actual, expected) {
  if (Buffer.compare(writeDtb(actual), writeDtb(expected)) !== 0)
    expect(dump(actual)).toEqual(dump(expected));
  expect(actual.memoryReservations).toEqual(expected.memoryReservations);
  expect(actual.bootCpu).toBe(expected.bootCpu);
}

describe.each(names)('%s', (name) => {
  test('reads from source as dtc -@ compiled it, and survives being written', () => {
    const expected = readDeviceTree(join(boards, 'dtb', `${name}.dtb`));
    expectSameTree(readDeviceTree(join(boards, 'src', `${name}.dts`), { symbols: true }), expected);
    expectSameTree(parseDts(writeDts(expected)), expected);
  });

  test('agrees with plain dtc, which also reads what we write', () => {
    const file = join(boards, 'src', `${name}.dts`);

    const preprocessed = run('cpp', [...CPP_FLAGS, file]);
    const expected = parseDtb(
      run('dtc', ['-q', '-I', 'dts', '-O', 'dtb', '-i', join(file, '..')], preprocessed),
    );
    const tree = readDeviceTree(file);
    expectSameTree(tree, expected);
    expectSameTree(parseDtb(run('dtc', ['-q', '-I', 'dts', '-O', 'dtb'], writeDts(tree))), expected);
    expectSameTree(parseDtb(run('dtc', ['-q', '-I', 'dtb', '-O', 'dtb'], writeDtb(tree))), expected);
  });
});

test.each([
  ...VALUES.map(([value]) => `/ { p = ${value}; };`),
  ...MACROS.map(([definitions, value]) => `${definitions}\n/ { p = ${value}; };`),
  ...TREES.map(([source]) => source),
])('cpp and dtc read %j as we do', (body) => {
  const source = `/dts-v1/;\n${body}\n`;
  const compile = (text, flags = []) =>
    parseDtb(run('dtc', ['-q', '-I', 'dts', '-O', 'dtb', ...flags], text));
  const preprocessed = run('cpp', CPP_FLAGS, source);
  expectSameTree(parseDts(source), compile(preprocessed));
  expectSameTree(parseDts(source, { symbols: true }), compile(preprocessed, ['-@']));
  expectSameTree(compile(writeDts(parseDts(source))), parseDts(source));
});
