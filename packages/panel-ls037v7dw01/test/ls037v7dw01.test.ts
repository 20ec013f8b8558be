import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'panel-ls037v7dw01';
const node = '/panel';
const SUPPLY = 'envdd-supply = <&vdd>;';
const ENABLE = 'enable-gpios = <&gpio 2 0>;';
const RESET = 'reset-gpios = <&gpio 3 0>;';
const MODES = 'mode-gpios = <&gpio 4 0>, <&gpio 5 0>, <&gpio 6 0>;';
const board = (properties = SUPPLY + ENABLE + RESET + MODES) => `${rail('vdd', 0)} ${rail('other', 1)}
  / { panel { compatible = "sharp,ls037v7dw01"; ${properties} port { panel_in: endpoint {}; }; }; };
  ${link('soc_out', 'panel_in')}`;

/** The recording, as it would be on a board that lacks the lines or the supply for which `isWired` is false. */
function recordingWith(isWired) {
  const recording = readRecording('ls037v7dw01.json');
  for (const phase of recording.phases)
    phase.events = phase.events.filter((event) => event.op === 'delay' || isWired(event));
  return recording;
}

test('reproduces ls037v7dw01.json', async () => {
  await replay(readRecording('ls037v7dw01.json'), { dts: board(), node });
});

test.each([
  ['one mode line', `${SUPPLY + ENABLE + RESET} mode-gpios = <&gpio 4 0>;`, ({ index }) => !index],
  ['a hole among the mode lines', 'mode-gpios = <0>, <&gpio 5 0>;', ({ index }) => index === 1],
  ['only enable', ENABLE, ({ name }) => name === 'enable'],
  ['only reset', RESET, ({ name }) => name === 'reset'],
  ['nothing', '', () => false],
])('skips what is missing and keeps the delays, with %s', async (_, properties, isWired) => {
  await replay(recordingWith(isWired), { dts: board(properties), node });
});

test('lights its example as recorded', () =>
  expectExampleLights(folder, asRecorded('ls037v7dw01.json', 56, 75)));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test.each([
  ['power-supply = <&vdd>;', 'power'],
  [`power-supply = <&other>; ${SUPPLY}`, 'envdd'],
])('given "%s", switches only %s', async (supplies, name) => {
  const bench = openBench(board(supplies + ENABLE));
  await bench.board.up();
  await expectCleanClose(bench);
  expect(bench.trace.filter((event) => event.node === node && event.op === 'supply')).toMatchObject([
    { name, on: true },
    { name, on: false },
  ]);
});

test('lowers a line that disable could not, before the supply goes', async () => {
  const bench = openBench(board());
  await bench.board.up();
  const stop = bench.host.injectFault(({ address }) => address === 2 && (stop(), true));
  await bench.board.close();
  const last = bench.trace.filter((event) => event.node === node && event.phase === 'post-disable');
  expect(last).toMatchObject([
    { name: 'enable', value: 0 },
    { name: 'reset' },
    { op: 'delay' },
    { on: false },
  ]);
});

describe('the model', () => {
  test.each([
    ['too few frames before the start', mistakes.shortDelay(50_000), 'short-delay'],
    ['too few frames after the stop', mistakes.shortDelay(100_000), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 1), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a supply that is left off', mistakes.skippedSupply('envdd'), 'wrong-order'],
    ['the quarter-size mode', mistakes.stuckGpio('mode', 1), 'wrong-video'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });
});
