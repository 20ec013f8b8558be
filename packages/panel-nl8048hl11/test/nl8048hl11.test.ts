import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'panel-nl8048hl11';
const node = '/soc/spi@7000/panel@0';
/** It asks for a mode and a rate that the chip does not take. */
const dts = `&spi { panel@0 {
    compatible = "nec,nl8048hl11"; reg = <0>; spi-max-frequency = <48000000>; spi-cpol; spi-cpha;
    reset-gpios = <&gpio 0 0>; port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

const act = {
  suspend: ({ call }) => call((driver) => driver.suspend()),
  resume: ({ call }) => call((driver) => driver.resume()),
};

async function up(options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  return bench;
}

function failTransfer({ host }, skipped) {
  let count = 0;
  host.injectFault(({ kind }) => kind === 'spi' && count++ === skipped);
}

test.each(['nl8048hl11.json', 'nl8048hl11-suspend.json'])('reproduces %s', async (file) => {
  await replay(readRecording(file), { dts, node, act });
});

test('lights its example as recorded', () =>
  expectExampleLights(folder, asRecorded('nl8048hl11.json', 89, 53)));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('fails the probe at the first failed transfer', async () => {
  const bench = openBench(dts);
  failTransfer(bench, 1);
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  expect(bench.trace.filter(({ op }) => op === 'spi')).toHaveLength(2);
});

test('reports a failed suspend, and still resumes', async () => {
  const bench = await up();
  failTransfer(bench, 0);
  await expect(bench.board.suspend()).rejects.toMatchObject({ code: 'bus-error' });
  await bench.board.resume();
  expect(bench.board.outputs[0].state).toBe('on');
  await expectCleanClose(bench);
});

test.each([0, 1, 82])(
  'reports a resume that fails at transfer %i, and sets up again before lighting',
  async (skipped) => {
    const bench = await up();
    await bench.board.suspend();
    failTransfer(bench, skipped);
    await expect(bench.board.resume()).rejects.toMatchObject({ code: 'bus-error' });
    expect(bench.host.model(node).showsPicture).toBe(true);
    await expectCleanClose(bench);
  },
);

test('tries again when the panel cannot be stopped', async () => {
  const { board, host, trace } = await up();
  const stop = host.injectFault(({ kind }) => kind === 'gpio' && (stop(), true));
  await board.close();
  expect(trace.at(-1)).toMatchObject({ phase: 'post-disable', name: 'reset', value: 0 });
});

describe('the model', () => {
  test.each([
    ['a short wait after the set-up', mistakes.shortDelay(20), 'short-delay'],
    ['a short wait in standby', mistakes.shortDelay(40_000), 'short-delay'],
    ["the board's SPI mode", mistakes.spiMode(3), 'wrong-spi-mode'],
    ['a skipped reset', mistakes.stuckGpio('reset', 1), 'wrong-order'],
    ['a panel that is never told to run', mistakes.stuckGpio('reset', 0), 'no-picture'],
    [
      'words that are laid out wrongly',
      mistakes.spiWords((words) => words.map((word) => word >> 8)),
      'bad-frame',
    ],
  ])('catches %s', async (_, mistake, code) => {
    const { board, host } = await up({ drivers: driversWithMistake(folder, mistake) });
    await board.suspend();
    await board.resume();
    expect(host.violations).toContainEqual(expect.objectContaining({ code }));
  });
});
