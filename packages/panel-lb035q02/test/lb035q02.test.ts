import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'panel-lb035q02';
const node = '/soc/spi@7000/panel@1';
const board = (properties = 'spi-cpol; spi-cpha; enable-gpios = <&gpio 0 0>;') => `&spi { panel@1 {
    compatible = "lgphilips,lb035q02"; reg = <1>; spi-max-frequency = <500000>; ${properties}
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

test('reproduces lb035q02.json', async () => {
  await replay(readRecording('lb035q02.json'), { dts: board(), node });
});

test('lights its example as recorded', () =>
  expectExampleLights(folder, asRecorded('lb035q02.json', 70, 53)));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('fails the probe at the first failed transfer', async () => {
  const bench = openBench(board());
  bench.host.injectFault(({ kind }) => kind === 'spi');
  await bench.board.up();
  expect(bench.board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'bus-error', node }] });
  expect(bench.trace).toMatchObject([{ op: 'gpio', value: 0 }, { op: 'spi' }]);
  await expectCleanClose(bench);
});

test('needs its enable line', async () => {
  const bench = openBench(board('spi-cpol; spi-cpha;'));
  await bench.board.up();
  expect(bench.board.outputs[0].problems).toMatchObject([{ code: 'missing-property', node }]);
});

test('tries again when enable cannot be lowered', async () => {
  const bench = openBench(board());
  await bench.board.up();
  const stop = bench.host.injectFault(({ kind }) => kind === 'gpio' && (stop(), true));
  await bench.board.close();
  expect(bench.trace.at(-1)).toMatchObject({ phase: 'post-disable', name: 'enable', value: 0 });
});

test('leaves the SPI mode to the tree, so that the model catches a tree without mode 3', async () => {
  expect(await violationsOf(board('enable-gpios = <&gpio 0 0>;'))).toContain('wrong-spi-mode');
});

describe('the model', () => {
  test.each([
    ['a driver that chooses mode 0', mistakes.spiMode(0), 'wrong-spi-mode'],
    ['an enable before the set-up', mistakes.stuckGpio('enable', 1), 'wrong-order'],
    ['an enable line that stays low', mistakes.stuckGpio('enable', 0), 'no-picture'],
    ['frames that are cut short', mistakes.spiWords((words) => words.slice(0, 2)), 'bad-frame'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });
});
