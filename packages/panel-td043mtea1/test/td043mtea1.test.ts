import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/spi@7000/panel@1';
const dts = `${rail('vcc', 0)}
  &spi { panel@1 {
    compatible = "tpo,td043mtea1"; reg = <1>; spi-max-frequency = <100000>; spi-cpol; spi-cpha;
    reset-gpios = <&gpio 1 1>; vcc-supply = <&vcc>;
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

const setControl = ({ board, phase, argument }) =>
  board.device(node).set(/set-(\w+)/.exec(phase.phase)[1], argument);
const act = {
  'set-vmirror': setControl,
  'set-mode': setControl,
  'set-gamma': setControl,
  suspend: ({ call }) => call((driver) => driver.suspend()),
  resume: ({ call }) => call((driver) => driver.resume()),
};

test.each(['td043mtea1.json', 'td043mtea1-controls.json', 'td043mtea1-suspend.json'])(
  'reproduces %s',
  async (file) => {
    await replay(readRecording(file), { dts, node, act });
  },
);

test('comes up in the recorded mode, with the recorded flags', async () => {
  const bench = openBench(dts);
  await bench.board.up();
  const { mode, busFlags } = readRecording('td043mtea1.json');
  expect(bench.board.outputs[0]).toMatchObject({ state: 'on', mode, busFlags });
  await expectCleanClose(bench);
});

test('lights its example', () =>
  expectExampleLights('panel-td043mtea1', asRecorded('td043mtea1.json', 94, 56)));

test('recovers from each failed operation', () =>
  expectRecoveryFromEachFault(() => readExample('panel-td043mtea1')));

test('only stores a control while it is off, and writes it at the next power-up', async () => {
  const bench = openBench(dts);
  const { board, host, trace } = bench;
  await board.up();
  await board.outputs[0].off();
  trace.length = 0;
  await board.device(node).set('vmirror', true);
  expect(trace).toEqual([]);
  await board.outputs[0].on();
  expect(host.model(node).registers.get(0x04)).toBe(0x15);
  await expectCleanClose(bench);
});

test.each([
  ['gamma', '0 1 2 3 4 5 6 7 8 9 10 1024'],
  ['gamma', '0 1 2'],
  ['mode', 8],
])('refuses %s = %s', async (control, value) => {
  const { board } = openBench(dts);
  await board.up();
  await expect(board.device(node).set(control, value)).rejects.toMatchObject({ code: 'bad-value' });
});

test('remembers a pre-enable and a post-disable that come while it is suspended', async () => {
  const { phases, ...recording } = readRecording('td043mtea1.json');
  const [probe, powerUp, , , powerDown] = phases;
  const quiet = (phase) => ({ phase, events: [] });
  const expected = [probe, quiet('suspend'), quiet('pre-enable'), { ...powerUp, phase: 'resume' }];
  expected.push({ ...powerDown, phase: 'suspend' }, quiet('post-disable'), quiet('resume'));
  await replay({ ...recording, phases: expected }, { dts, node, act });
});

test('goes back into reset and switches off after an SPI error', async () => {
  const bench = openBench(dts);
  bench.host.injectFault(({ kind }) => kind === 'spi');
  await bench.board.up();
  expect(bench.board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'bus-error', node }] });
  expect(bench.trace.filter((event) => event.node === node).slice(-2)).toMatchObject([
    { op: 'gpio', name: 'reset', value: 1 },
    { op: 'supply', name: 'vcc', on: false },
  ]);
  await expectCleanClose(bench);
});

describe('the model', () => {
  test.each([
    ['a short wait for power', mistakes.shortDelay(160_000), 'short-delay'],
    ['a short wait in standby', mistakes.shortDelay(50_000), 'short-delay'],
    ["the board's SPI mode", mistakes.spiMode(3), 'wrong-spi-mode'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('vcc'), 'unpowered-traffic'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(dts, { drivers: driversWithMistake('panel-td043mtea1', mistake) })).toContain(
      code,
    );
  });
});
