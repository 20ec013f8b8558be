import { fileURLToPath } from 'node:url';
import { readEdidFile } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-tpd12s015';
const node = '/companion';
const ALL_LINES = '<&gpio 0 0>, <&gpio 1 0>, <&gpio 2 0>';
const board = (gpios = ALL_LINES, socket = '') => `/ {
    companion { compatible = "ti,tpd12s016", "ti,tpd12s015"; gpios = ${gpios}; ${ports('tpd')} };
    socket { compatible = "hdmi-connector"; type = "a"; ${socket} port { socket_in: endpoint {}; }; };
  };
  ${link('soc_out', 'tpd_0')} ${link('tpd_1', 'socket_in')}`;

const sense = (ask) => (context) => {
  context.host[context.argument === 'hpd=1' ? 'plug' : 'unplug']('/socket');
  return ask(context);
};
const act = {
  'hpd-edge': sense(({ announced }) => announced.at(-1)),
  detect: sense(({ call }) => call((driver) => driver.detect())),
};
const { mode } = readRecording('td043mtea1.json');
const departures = {
  'the converter gets its 300 µs before HPD is trusted': (phases) => {
    const { events } = phases.find(({ phase }) => phase === 'hpd-enable');
    if (events.length > 0) events.push({ op: 'delay', us: 300 });
  },
};

test.each([
  ['tpd12s015.json', board()],
  ['tpd12s015-hotplug.json', board()],
  ['tpd12s015-hpd-only.json', board('<0>, <0>, <&gpio 2 0>')],
])('reproduces %s', async (file, dts) => {
  await replay(readRecording(file), { dts, node, act, mode, departures });
});

test('lights its example, with the EDID that the SoC reads through it', () =>
  expectExampleLights(folder, { mode: { hactive: 1920, preferred: true }, busFlags: [] }));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('passes 1080i', async () => {
  const monitor = new URL('../../../examples/monitors/hdmi-720p.hex', import.meta.url);
  const bench = openBench(board(), { edid: readEdidFile(fileURLToPath(monitor)) });
  await bench.board.up();
  await bench.board.outputs[0].setMode('1920x1080i');
  expect(bench.board.outputs[0]).toMatchObject({ state: 'on', mode: { vactive: 1080, interlaced: true } });
  await expectCleanClose(bench);
});

test.each([
  ['its HPD line interrupts', board(), 0],
  ['its HPD line has to be polled', board('<&gpio 0 0>, <&gpio 1 0>, <&slow_gpio 2 0>'), 10_500_000],
  ['the socket reports instead', board(ALL_LINES, 'hpd-gpios = <&gpio 3 0>;'), 0],
])('starts the converter and follows the cable when %s', async (_, dts, waitUs) => {
  const bench = openBench(dts);
  await bench.board.up();
  expect(bench.trace).toContainEqual(expect.objectContaining({ node, index: 0, value: 1 }));
  for (const [change, state] of Object.entries({ unplug: 'disconnected', plug: 'on' })) {
    bench.host[change]('/socket');
    await bench.host.clock.delayUs(waitUs);
    await bench.board.settled();
    expect(bench.board.outputs[0].state).toBe(state);
  }
  await expectCleanClose(bench);
});

test('leaves a fourth and a fifth line alone', async () => {
  const bench = openBench(board(`${ALL_LINES}, <&gpio 3 0>, <&gpio 4 0>`));
  const touched = new Set();
  bench.host.injectFault(({ kind, address }) => void (kind === 'gpio' && touched.add(address)));
  await bench.board.up();
  await expectCleanClose(bench);
  expect([...touched]).toEqual([0, 1, 2]);
});

test('needs its HPD line, and moves no pin without it', async () => {
  const bench = openBench(board('<&gpio 0 0>, <&gpio 1 0>'));
  await bench.board.up();
  expect(bench.board.outputs[0].problems).toMatchObject([{ code: 'missing-property', node }]);
  expect(bench.trace).toEqual([]);
});

test.each([0, 1])('tries again at remove to lower line %i', async (index) => {
  const bench = openBench(board());
  await bench.board.up();
  const stop = bench.host.injectFault(({ address }) => address === index && (stop(), true));
  expect(await bench.board.close()).toMatchObject([{ code: 'bus-error' }]);
  expect(bench.trace.at(-1)).toEqual({
    t: expect.any(Number),
    node,
    phase: 'remove',
    op: 'gpio',
    name: '',
    index,
    value: 0,
  });
});

describe('the model', () => {
  const spoilt = (mistake) => ({ drivers: driversWithMistake(folder, mistake) });

  test.each([
    ['a short wait for the converter', mistakes.shortDelay(), 'short-delay'],
    ['level shifters that are left off', mistakes.stuckGpio('', 0, 1), 'wrong-order'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), spoilt(mistake))).toEqual([code]);
  });

  test('senses no monitor while the converter is off', async () => {
    const bench = openBench(board(), spoilt(mistakes.stuckGpio('', 0, 0)));
    await bench.board.up();
    expect(bench.board.outputs[0].state).toBe('disconnected');
  });
});
