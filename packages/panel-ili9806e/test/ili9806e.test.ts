import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import {
  expectCleanClose,
  link,
  openBench,
  openBoard,
  rail,
  violationsOf,
} from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/dsi@2000/panel@0';
const SUPPLIES = 'vdd-supply = <&vdd>; vccio-supply = <&vccio>;';
const board = (compatible = '"ortustech,com35h3p70ulc", "ilitek,ili9806e"', properties = SUPPLIES) => `
  ${rail('vdd', 0)} ${rail('vccio', 1)}
  / { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 3 0>; }; };
  &dsi { panel@0 {
    compatible = ${compatible}; reg = <0>; reset-gpios = <&gpio 2 1>; backlight = <&light>; ${properties}
    port { panel_in: endpoint {}; };
  }; };
  ${link('dsi_out', 'panel_in')}`;

const departures = {
  'reset is held while the panel has no power': ([probe]) => (probe.events[0].value = 1),
};

describe.each(['ili9806e-com35h3p70ulc.json', 'ili9806e-dmt028vghmcmi-1d.json'])('%s', (file) => {
  const recording = readRecording(file);
  const dts = board(`"${recording.compatible}", "ilitek,ili9806e"`);

  test('is reproduced', () => replay(recording, { dts, node, departures }));

  test('gives the recorded mode, size and link', async () => {
    const bench = openBench(dts);
    await bench.board.up();
    const { mode, widthMm, heightMm, dsiLanes: lanes, dsiFormat: format, dsiFlags: flags } = recording;
    const [output] = bench.board.outputs;
    expect(output).toMatchObject({ id: 'DSI-1', state: 'on', busFlags: [], display: { widthMm, heightMm } });
    expect(output.modes).toEqual([{ ...mode, preferred: true }]);
    expect(bench.host.model(node).chip.input.dsi).toEqual({ lanes, format, flags });
    await expectCleanClose(bench);
  });
});

test('reproduces ili9806e-command-failure.json', () =>
  replay(readRecording('ili9806e-command-failure.json'), {
    dts: board(),
    node,
    models: { [node]: { failMessage: 3 } },
    departures: { ...departures, 'nothing follows a failed pre-enable': (phases) => phases.splice(2) },
  }));

test('leaves the backlight off after a failed command, and lights at the next try', async () => {
  const bench = openBench(board(), { models: { [node]: { failMessage: 50 } } });
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  expect(bench.board.outputs[0].problems).toMatchObject([{ code: 'bus-error' }]);
  expect(bench.trace.filter(({ op }) => op === 'backlight')).toEqual([]);
  await bench.board.outputs[0].on();
  await expectCleanClose(bench);
});

test('is powered down when it is removed while running', async () => {
  const bench = openBench(board());
  await bench.board.up();
  await bench.board.unbind(node);
  expect(bench.host.leftovers().filter(({ code }) => code === 'left-powered')).toEqual([]);
  await expectCleanClose(bench);
});

test('lights twice with supplies that are always on, and reports its rotation', async () => {
  const bench = openBench(board(undefined, 'rotation = <270>;'));
  await bench.board.up();
  await bench.board.outputs[0].off();
  await bench.board.outputs[0].on();
  expect(bench.board.outputs[0]).toMatchObject({ state: 'on', display: { rotationDegrees: 270 } });
  await expectCleanClose(bench);
});

test('does not take a panel for its controller alone', () => {
  const { board: running } = openBench(board('"rocktech,rk050hr345-ct106a", "ilitek,ili9806e"'));
  expect(running.outputs[0].plan.chain[0].packageName).toBeNull();
});

test('lights its example', async () => {
  const bench = openBoard(readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url))));
  await bench.board.up();
  expect(bench.board.outputs).toMatchObject([{ state: 'on', problems: [] }]);
  await expectCleanClose(bench);
});

describe('the model', () => {
  const withDsi = (change) => (need, dsi) => (need === 'dsi' ? { ...dsi, ...change(dsi) } : dsi);
  const rewriting = (rewrite) =>
    withDsi((dsi) => ({ dcsWrite: (...bytes) => dsi.dcsWrite(...rewrite(bytes)) }));

  test.each([
    ['short waits around reset', mistakes.shortDelay(10_000), 'short-delay'],
    ['short waits around sleep', mistakes.shortDelay(120_000), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('vccio'), 'unpowered-traffic'],
    ['generic packets', withDsi((dsi) => ({ dcsWrite: dsi.genericWrite })), 'bad-frame'],
    [
      'a wrong page key',
      rewriting((bytes) => bytes.map((byte) => (byte === 0x98 ? 0x99 : byte))),
      'bad-frame',
    ],
    [
      'commands on another page',
      rewriting((bytes) => (bytes[5] === 0 ? bytes.with(5, 2) : bytes)),
      'wrong-order',
    ],
    ['another size', rewriting((bytes) => (bytes[0] === 0x30 ? [0x30, 2] : bytes)), 'wrong-video'],
    [
      'four lanes',
      withDsi((dsi) => ({ attach: (link) => dsi.attach({ ...link, lanes: 4 }) })),
      'wrong-video',
    ],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('panel-ili9806e', mistake);
    expect(await violationsOf(board(), { drivers })).toContain(code);
  });

  test("catches a message while the host's link is down", async () => {
    const { board: running, host } = openBench(board(undefined, ''), {
      drivers: driversWithMistake('panel-ili9806e', mistakes.stuckGpio('reset', 0)),
    });
    await running.bind(node);
    host.model(node).dsi({ type: 0x05, write: [0x11] });
    expect(host.violations.at(-1).message).toContain('link was down');
  });
});
