import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import {
  DeviceTreeError,
  parseDtb,
  parseDts,
  readDeviceTree,
  writeDtb,
  writeDts,
} from '@firstlight/devicetree';
import { describe, expect, test, vi } from 'vitest';
import { MACROS, TREES, VALUES } from '../../packages/devicetree/test/cases.js';
import { dump, folderWith } from '../../packages/devicetree/test/support.js';
import { CPP_FLAGS } from '../../scripts/corpus/source-tree.js';
import { everyBoard, hasCorpus, refusedSources } from '../support/corpus.js';

const run = (tool, args, input) => execFileSync(tool, args, { input, stdio: 'pipe', maxBuffer: 1 << 26 });

/** Order, memory reservations and the boot processor count too. */
function expectSameTree(actual, expected) {
  if (Buffer.compare(writeDtb(actual), writeDtb(expected)) !== 0)
    expect(dump(actual)).toEqual(dump(expected));
  expect(actual.memoryReservations).toEqual(expected.memoryReservations);
  expect(actual.bootCpu).toBe(expected.bootCpu);
}

describe.each(everyBoard().map((board) => [board.name, board]))('%s', (_, { source, blob, includeDirs }) => {
  test('reads from source as dtc -@ compiled it, and survives being written', () => {
    const expected = readDeviceTree(blob);
    const tree = readDeviceTree(source, { symbols: true });
    expectSameTree(tree, expected);
    if (hasCorpus) expect(tree.warnings).toEqual([]);
    expectSameTree(parseDts(writeDts(expected)), expected);
  });

  test('agrees with plain dtc, which also reads what we write', () => {
    const preprocessed = run('cpp', [...CPP_FLAGS, ...includeDirs.map((folder) => `-I${folder}`), source]);
    const folders = [dirname(source), ...includeDirs].map((folder) => `-i${folder}`);
    const expected = parseDtb(run('dtc', ['-q', '-I', 'dts', '-O', 'dtb', ...folders], preprocessed));
    const tree = readDeviceTree(source);
    expectSameTree(tree, expected);
    expectSameTree(parseDtb(run('dtc', ['-q', '-I', 'dts', '-O', 'dtb'], writeDts(tree))), expected);
    expectSameTree(parseDtb(run('dtc', ['-q', '-I', 'dtb', '-O', 'dtb'], writeDtb(tree))), expected);
  });
});

test.for(refusedSources())('$name has no reference, and crashes nothing', ({ source, reason }, { skip }) => {
  try {
    readDeviceTree(source);
  } catch (error) {
    expect(error).toBeInstanceOf(DeviceTreeError);
  }
  skip(reason);
});

test('cpp gives the same dates', () => {
  vi.stubEnv('SOURCE_DATE_EPOCH', '1709345045');
  const text = '/dts-v1/; / { p = __DATE__, __TIME__, __TIMESTAMP__, __FILE__; };';
  const file = join(folderWith({ 'b.dts': text }), 'b.dts');
  const expected = parseDtb(run('dtc', ['-I', 'dts', '-O', 'dtb'], run('cpp', [...CPP_FLAGS, file])));
  expectSameTree(readDeviceTree(file), expected);
  vi.unstubAllEnvs();
});

test.each([
  ...VALUES.map(([value]) => `/ { p = ${value}; };`),
  ...MACROS.map(([definitions, value]) => `${definitions}\n/ { p = ${value}; };`),
  ...TREES.map(([source]) => source),
])('cpp and dtc read %j as we do', (body) => {
  const source = `/dts-v1/;\n${body}\n`;
  const compile = (text, flags = []) =>
    parseDtb(run('dtc', ['-q', '-I', 'dts', '-O', 'dtb', ...flags], text));
  // Two of the headers that firstlight has built in.
  const headers = folderWith({ 'dt-bindings/gpio/gpio.h': '', 'dt-bindings/pwm/pwm.h': '' });
  const preprocessed = run('cpp', [...CPP_FLAGS, `-I${headers}`], source);
  expectSameTree(parseDts(source), compile(preprocessed));
  expectSameTree(parseDts(source, { symbols: true }), compile(preprocessed, ['-@']));
  expectSameTree(compile(writeDts(parseDts(source))), parseDts(source));
});
