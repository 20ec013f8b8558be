import { auxAccess, readEdidOverDdc } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import {
  alteredWrites,
  bridgeDts,
  bringUp,
  expectFailure,
  MODE,
  objectionsTo,
  replayBridge,
  testExample,
} from '../../../test/support/dp-bridge.js';
import { mistakes } from '../../../test/support/drivers.js';
import { readRecording } from '../../../test/support/recording.js';

const FOLDER = 'driver-ps8640';
const boardDts = (address = 0x08) =>
  bridgeDts({
    ...{ compatible: 'parade,ps8640', address, supplies: ['vdd12', 'vdd33'] },
    wires: 'powerdown-gpios = <&gpio 0 1>; reset-gpios = <&gpio 1 1>;',
  });

describe('the recordings', () => {
  const isPoll = ({ addr, write }) => addr === 0x0a && write[0] === 0xa7;
  const options = { dts: boardDts(), isAux: ({ addr }) => addr === 0x08, isPoll, probeEvents: 2 };
  const withoutPanels = (phases) => {
    // The panel's probe powered the chip, and its backlight is no part of the bridge.
    phases.find(({ phase }) => phase === 'idle').events = [];
    for (const phase of phases.filter((each) => /^(en|dis)able$/.test(each.phase))) phase.events = [];
    phases.splice(0, Infinity, ...phases.filter(({ phase }) => !phase.startsWith('set-brightness')));
  };

  test.each(['edp-panel-1366x768', 'atna33xc20'])('%s', (name) =>
    replayBridge(readRecording(`ps8640-${name}.json.gz`), { ...options, departures: { withoutPanels } }),
  );

  test('aux-errors', () => {
    const recording = readRecording('ps8640-aux-errors.json.gz');
    const [probe, , , { events }] = readRecording('ps8640-edp-panel-1366x768.json.gz').phases;
    recording.phases[0].events.unshift(...events.slice(0, events.findIndex(isPoll)));
    recording.phases.unshift(probe);
    return replayBridge(recording, options);
  });

  test('hpd-timeout', () => {
    const waitInVain = ({ call }) => call(({ auxChannel }) => auxChannel.waitForHpd(200_000));
    const recording = readRecording('ps8640-hpd-timeout.json.gz');
    recording.phases.splice(1, 0, {
      phase: 'wait',
      events: recording.phases[0].events.slice(2),
      result: false,
    });
    return replayBridge(recording, { ...options, dp: { hpdAfterUs: Infinity }, act: { wait: waitInVain } });
  });
});

testExample(FOLDER);

test('its pages follow its address', async () => {
  const bench = await bringUp(boardDts(0x18));
  expect(bench.output.state).toBe('on');
  expect(bench.trace.findLast(({ op }) => op === 'i2c')).toMatchObject({
    addr: 0x1b,
    write: [0xfe, 0x13, 0x1c],
  });
  await expectCleanClose(bench);
});

test('refuses more than its DSI lanes carry', async () => {
  const bench = await bringUp(boardDts(), { mode: { ...MODE, clockKHz: 250_001 } });
  await expectFailure(bench, 'clock-too-high', '250000 kHz');
});

test('uses two lanes, though the panel has four', async () => {
  const bench = await bringUp(boardDts(), { mode: { ...MODE, clockKHz: 180_001 } });
  await expectFailure(bench, 'link-too-slow', '2 lanes of 2700 Mb/s');
});

describe('without hot-plug', () => {
  const dp = { hpdAfterUs: Infinity };

  test('the output fails', async () => expectFailure(await bringUp(boardDts(), { dp }), 'sink-no-hpd'));

  test.each([
    ['the DPCD', (aux) => expect(aux.readDpcd(0, 1)).rejects.toMatchObject({ code: 'sink-no-hpd' })],
    ['the EDID', (aux) => expect(readEdidOverDdc(aux)).resolves.toBeUndefined()],
  ])('a read of %s gives up after one start and one wait', async (_, read) => {
    const { call, host } = await bringUp(boardDts(), { dp });
    const startUs = host.clock.nowUs();
    await call(({ auxChannel }) => read(auxAccess(auxChannel, host.clock)));
    expect(host.clock.nowUs() - startUs).toBeLessThan(520_000);
  });
});

test('reads no more than it asked for, whatever count the chip gives', async () => {
  const { call, host } = await bringUp(boardDts());
  const model = host.model('/soc/i2c@5000/bridge');
  const read = model.read.bind(model);
  model.read = (register) => (register === 0x084 ? 0x7f : read(register));
  const { data } = await call(({ auxChannel }) => auxChannel.transfer({ command: 9, address: 0, length: 2 }));
  expect(data).toHaveLength(2);
});

test.each([
  ['a missing supply', mistakes.skippedSupply('vdd33'), 'unpowered-traffic'],
  ['a short first reset', mistakes.shortDelay(2000), 'short-delay: reset was released after power'],
  ['a hurried second reset', mistakes.shortDelay(50_000), 'short-delay: the second reset came'],
  ['a short wait for the firmware', mistakes.shortDelay(200_000), 'short-delay: an I2C transfer'],
  ['a stuck powerdown line', mistakes.stuckGpio('powerdown', 1), 'unpowered-traffic'],
  [
    'a wrong video setting',
    alteredWrites((_, [at]) => (at === 0xfe ? [0xfe, 0x13, 0x18] : undefined)),
    'no-picture',
  ],
  ['factory commands left on', alteredWrites((_, [at]) => (at === 0xf3 ? null : undefined)), 'wrong-video'],
  [
    'a wrong number of DSI lanes',
    (need, dsi) => (need === 'dsi' ? { attach: (settings) => dsi.attach({ ...settings, lanes: 2 }) } : dsi),
    'wrong-video: the chip takes RGB888 on four',
  ],
])('the model notices %s', async (_, mistake, objection) => {
  expect(await objectionsTo(FOLDER, boardDts(), mistake)).toContain(objection);
});

test('the model notices video a second time without a power cycle', async () => {
  const { call, host } = await bringUp(boardDts());
  for (const setting of [0x18, 0x1c]) await call(({ pages }) => pages.write(0x3fe, 0x13, setting));
  expect(host.violations).toMatchObject([{ message: expect.stringContaining('without a power cycle') }]);
});
