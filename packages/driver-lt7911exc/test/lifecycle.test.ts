import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench, openBoard, violationsOf } from '../../../test/support/bench.js';
import {
  driversWithMistake,
  fakePackage,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { onPage, testImage } from '../../../test/support/firmware.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { FixedDsiHost } from '../src/dsi-host.js';
import { blank, bridgeWith, dts, node, tree, withModel } from './bench.js';

const ofChip = (trace) => trace.filter((event) => event.node === node && event.op !== 'delay');

test('reproduces the recorded lifecycle', async () => {
  const swap = (phases, a, b) => {
    const [first, second] = [a, b].map((name) => phases.find(({ phase }) => phase === name));
    [first.events, second.events] = [second.events, first.events];
  };
  await replay(readRecording('lt7911exc.json'), {
    dts,
    node,
    reduce: onPage(0xe0),
    departures: {
      'the stream starts in enable, when the panel has power': (phases) =>
        swap(phases, 'pre-enable', 'enable'),
      'and so stops in disable': (phases) => swap(phases, 'disable', 'post-disable'),
    },
  });
});

test.each(['../example.dts', '../../../examples/edp-to-dsi.dts'])(
  '%s lights its DSI panel, twice',
  async (file) => {
    const bench = openBoard(readDeviceTree(fileURLToPath(new URL(file, import.meta.url))));
    const { board, host } = bench;
    await board.up();
    const [output] = board.outputs;
    expect(output).toMatchObject({ id: 'DSI-1', state: 'on', mode: { hactive: 480, vactive: 640 } });
    expect(host.model('/panel').showsPicture).toBe(true);
    await output.off();
    expect(host.model('/panel').showsPicture).toBe(false);
    await output.on();
    expect(host.model('/panel').showsPicture).toBe(true);
    await expectCleanClose(bench);
  },
);

test.each([
  '',
  'vcc-supply = <&vcc>; vdd-supply = <&vcc>;',
  'vcc-supply = <&pmic_ldo>; vdd-supply = <&panel_vdd>;',
])('raises no violation with the supplies "%s"', async (supplies) => {
  expect(await violationsOf(bridgeWith(undefined, supplies))).toEqual([]);
});

test('recovers from a failure of each operation', () => expectRecoveryFromEachFault(tree));

test('leaves the panel its own order, stays out of reset until it has left the chain, and then powers down', async () => {
  const bench = openBench(dts);
  const { board, trace } = bench;
  await board.up();
  expect(board.manager.at(board.tree.find('/panel'))[0].driver.preEnablePrevFirst).toBe(true);
  expect(board.manager.at(board.tree.find(node))[0].driver.preEnableBeforePanel).toBeUndefined();
  trace.length = 0;
  await board.unbind(node);
  expect(ofChip(trace)).toMatchObject([
    { phase: 'disable', write: [0xb0, 0] },
    { phase: 'remove', name: 'reset', value: 1 },
    { name: 'vdd', on: false },
    { name: 'vcc', on: false },
  ]);
  const panelOff = trace.findLastIndex((event) => event.node === '/panel');
  expect(panelOff).toBeLessThan(trace.indexOf(ofChip(trace)[1]));
  await expectCleanClose(bench);
});

test('after a failed probe asserts reset, then switches the supplies off in reverse', async () => {
  const bench = openBench(dts);
  bench.host.injectFault(({ kind }) => kind === 'i2c' && 'nak');
  await bench.board.up();
  expect(bench.board.outputs[0].problems[0]).toMatchObject({ code: 'i2c-nak', node });
  const events = ofChip(bench.trace);
  expect([events[0], ...events.slice(-3)]).toMatchObject([
    { name: 'reset', value: 1 },
    { name: 'reset', value: 1 },
    { name: 'vdd', on: false },
    { name: 'vcc', on: false },
  ]);
  await expectCleanClose(bench);
});

test('stops the stream in post-disable if disable could not', async () => {
  const { board, host } = openBench(dts);
  await board.up();
  let failures = 1;
  host.injectFault(({ kind }) => kind === 'i2c' && failures-- > 0);
  await expect(board.outputs[0].off()).rejects.toMatchObject({ code: 'bus-error' });
  expect(host.model(node).isDsiLinkUp).toBe(false);
});

test.each([
  [0x000102, '0x000102'],
  [0xfedcba, '0xfedcba'],
])('shows version %i in six digits', async (version, text) => {
  const { board } = openBench(dts, withModel({ version }));
  await board.up();
  expect(await board.device(node).firmwareInfo()).toEqual({ version: text });
  expect(board.device(node).status).toEqual({ firmware: text });
});

test('a blank chip probes, is not flashed unasked, says why it is dark, and lights after an update', async () => {
  const bench = openBench(dts, blank);
  const { board, host } = bench;
  await board.up();
  expect(await board.device(node).firmwareInfo()).toEqual({ version: null, note: 'no firmware' });
  expect(board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'no-firmware', node }] });
  expect(host.model(node).flash.bytes.every((byte) => byte === 0xff)).toBe(true);
  await board.device(node).updateFirmware(testImage(100));
  expect(board.outputs[0].state).toBe('on');
  await expectCleanClose(bench);
});

describe('as a DSI host', () => {
  async function withPeripheral(lanes = 4) {
    const handles = {};
    class Peripheral {
      static needs = { dsi: 'dsi' };
      constructor({ dsi }) {
        handles.dsi = dsi;
      }
      probe = () => handles.dsi.attach({ lanes, format: 'RGB888', flags: ['video'] });
    }
    const peripheral = fakePackage(
      { compatible: ['test,dsi'], role: 'panel', connectorType: 'DSI' },
      Peripheral,
    );
    const bench = openBench(bridgeWith('"test,dsi"'), { drivers: workspaceDrivers(peripheral) });
    await bench.board.bind('/panel');
    bench.trace.length = 0;
    return { ...bench, ...handles };
  }

  test('drops writes with no traffic and no wait, and says so once', async () => {
    const { dsi, trace, problems } = await withPeripheral();
    for (const type of [0x05, 0x15, 0x39, 0x03, 0x13, 0x23, 0x29]) await dsi.transfer({ type, write: [1] });
    expect(trace.filter(({ op }) => op !== 'dsi')).toEqual([]);
    expect(problems).toMatchObject([{ code: 'dsi-writes-dropped', severity: 'warning', node }]);
  });

  test.each([
    { type: 0x06, write: [0x0a], readLength: 1 },
    { type: 0x15, write: [1, 2], readLength: 1 },
    ...[0x37, 0x07, 0x0a, 0x32].map((type) => ({ type, write: [0, 0] })),
  ])('refuses %o', async (message) => {
    const { dsi } = await withPeripheral();
    await expect(dsi.transfer(message)).rejects.toMatchObject({ code: 'dsi-unsupported' });
  });

  test('is busy during an update', async () => {
    const { board, dsi } = await withPeripheral();
    let write;
    await board.device(node).updateFirmware(testImage(100), {
      onProgress: () => (write ??= dsi.dcsWrite(0x29).catch(({ code }) => code)),
    });
    expect(await write).toBe('busy');
  });

  test('refuses five lanes', async () => {
    await expect(withPeripheral(5)).rejects.toMatchObject({ code: 'dsi-refused' });
  });

  test('refuses a second device', () => {
    const host = new FixedDsiHost({});
    host.attach({ node: '/a', lanes: 4 });
    expect(() => host.attach({ node: '/b', lanes: 4 })).toThrow(expect.objectContaining({ code: 'busy' }));
  });

  test('takes a panel again that has been detached', async () => {
    const bench = openBench(dts);
    await bench.board.up();
    await bench.board.unbind('/panel');
    await bench.board.bind('/panel');
    expect(bench.board.outputs[0].state).toBe('on');
    await expectCleanClose(bench);
  });
});

describe('the model', () => {
  test.each([
    ['short waits for power and reset', mistakes.shortDelay(5000), 'short-delay'],
    ['a short wait for the boot', mistakes.shortDelay(400_000), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('vdd'), 'unpowered-traffic'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(dts, { drivers: driversWithMistake('driver-lt7911exc', mistake) })).toContain(
      code,
    );
  });

  test("shows no picture if the panel has no power when the firmware's commands go out", async () => {
    const drivers = driversWithMistake('panel-ili9806e', mistakes.skippedSupply('vdd'));
    expect(await violationsOf(dts, { drivers })).toEqual(
      expect.arrayContaining(['unpowered-traffic', 'no-picture']),
    );
  });
});
