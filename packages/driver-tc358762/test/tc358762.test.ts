import { describe, expect, test } from 'vitest';
import { link, openBench, ports, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-tc358762';
const node = '/soc/dsi@2000/bridge@0';
const RESET = 'reset-gpios = <&gpio 1 0>;';
const board = (properties = RESET) => `${rail('vddc', 0)}
  &dsi { bridge@0 { compatible = "toshiba,tc358762"; reg = <0>; vddc-supply = <&vddc>; ${properties} ${ports('bridge')} }; };
  / { panel { compatible = "raspberrypi,7inch-dsi"; ${ports('panel', [0])} }; };
  ${link('dsi_out', 'bridge_0')} ${link('bridge_1', 'panel_0')}`;

const departures = {
  'the timing is written after the system clocks': (phases) => {
    const { events } = phases.find(({ phase }) => phase === 'enable');
    const timing = [
      [0x24, 0x04, 2, 0, 45, 0],
      [0x28, 0x04, 0x20, 0x03, 131, 0],
      [0x2c, 0x04, 2, 0, 22, 0],
      [0x30, 0x04, 0xe0, 0x01, 7, 0],
    ];
    const wait = events.findIndex(({ op }) => op === 'delay');
    events.splice(wait, 0, ...timing.map((write) => ({ op: 'dsi', type: 0x29, write })));
  },
};

test.each([
  ['tc358762.json', ''],
  ['tc358762-reset-positive-sync.json', RESET],
])('reproduces %s', async (file, properties) => {
  await replay(readRecording(file), { dts: board(properties), node, departures });
});

test('asks its host for the recorded link', async () => {
  const { board: running, host } = openBench(board());
  await running.up();
  const { dsiLanes: lanes, dsiFormat: format, dsiFlags: flags } = readRecording('tc358762.json');
  expect(host.model(node).chip.input.dsi).toEqual({ lanes, format, flags });
});

test('lights its example', () => expectExampleLights(folder));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('sends nothing after a failed write, and fails the output', async () => {
  const { board: running, host } = openBench(board());
  let messages = 0;
  host.injectFault(({ kind }) => kind === 'dsi' && ++messages === 3);
  await running.up();
  expect([running.outputs[0].state, messages, host.model(node).isPowered]).toEqual(['failed', 3, false]);
});

describe('the model', () => {
  const sending = (register, change) => (need, dsi) => {
    if (need !== 'dsi') return dsi;
    const isIt = (bytes) => bytes[0] + 256 * bytes[1] === register;
    return {
      attach: dsi.attach,
      genericWrite: (...bytes) => dsi.genericWrite(...(isIt(bytes) ? change(bytes) : bytes)),
    };
  };
  const twoLanes = (need, dsi) =>
    need === 'dsi'
      ? { genericWrite: dsi.genericWrite, attach: (settings) => dsi.attach({ ...settings, lanes: 2 }) }
      : dsi;

  test.each([
    ['a missing supply', mistakes.skippedSupply('vddc'), 'unpowered-traffic'],
    ['a reset that stays', mistakes.stuckGpio('reset', 0), 'traffic-in-reset'],
    ['a short wait after reset', mistakes.shortDelay(5000), 'short-delay'],
    ['a short wait for the clocks', mistakes.shortDelay(100_000), 'short-delay'],
    ['a short packet', sending(0x0114, (bytes) => bytes.slice(0, 4)), 'bad-frame'],
    ['a wrong polarity', sending(0x0420, (bytes) => bytes.with(4, 0x12)), 'wrong-video'],
    ['a wrong porch', sending(0x0428, (bytes) => bytes.with(4, 130)), 'wrong-video'],
    ['the wrong lanes enabled', sending(0x0210, (bytes) => bytes.with(2, 7)), 'wrong-video'],
    ['video on two lanes', twoLanes, 'wrong-video'],
    ['a physical layer that is not started', sending(0x0104, (bytes) => bytes.with(2, 0)), 'wrong-order'],
    ['DSI that is not started', sending(0x0204, (bytes) => bytes.with(2, 0)), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });
});
