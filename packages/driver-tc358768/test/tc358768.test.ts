import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { isError } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import {
  benchSource,
  expectCleanClose,
  openBench,
  openBoard,
  violationsOf,
} from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { findPll } from '../src/timing.js';
import { boardOf, node, panelNode, peripheralOf, usual } from './bench.js';

async function up(changes = {}, options = {}) {
  const { drivers, seen } = peripheralOf({ ...usual, ...changes });
  const bench = openBench(boardOf({ ...usual, ...changes }), { drivers, ...options });
  await bench.board.up();
  const [output] = bench.board.outputs;
  const codes = output.problems.map(({ code }) => code);
  return { ...bench, seen, output, codes, registers: bench.host.model(node)?.registers };
}

const withMode = (change) => ({ mode: { ...usual.mode, ...change } });

describe('the PLL', () => {
  test.each([
    [23.1e6, 157_200, 4, 5, 204, 0, 942_480_000],
    [25e6, 148_500, 4, 3, 107, 0, 891_666_666],
    [25e6, 74_250, 4, 3, 107, 1, 445_833_333],
    [25e6, 22_000, 2, 6, 127, 1, 264_583_333],
    [25e6, 9000, 2, 5, 173, 3, 108_125_000],
    [25e6, 2605, 1, 1, 20, 3, 62_500_000],
    [25e6, 41_666, 1, 6, 239, 0, 995_833_333],
    // Arithmetic in 32 bits prefers 5 GHz here.
    [25e6, 29_376, 1, 5, 141, 0, 705_000_000],
  ])(
    'from %d Hz for %d kHz on %d lanes',
    (referenceHz, clockKHz, lanes, preDivider, multiplier, range, rateBps) => {
      expect(findPll(referenceHz, clockKHz, lanes)).toEqual({ preDivider, multiplier, range, rateBps });
    },
  );

  test.each([
    [25e6, 2604, 'clock-too-low', 'at least 2605 kHz'],
    [25e6, 41_667, 'clock-too-high', 'at most 41666 kHz'],
    [25e6, 200_000, 'clock-too-high', 'at most 41666 kHz'],
    [3e6, 20_000, 'no-pll-setting', '3000000 Hz'],
  ])('from %d Hz refuses %d kHz on one lane', (referenceHz, clockKHz, code, limit) => {
    expect(findPll(referenceHz, clockKHz, 1)).toEqual({ code, limit: expect.stringContaining(limit) });
  });

  test("takes an assigned rate of the SoC's clock, and says so if the tree gives none", async () => {
    const more = '/ { soc { soc_clock: clocks@9000 { reg = <0x9000 0x100>; #clock-cells = <1>; }; }; };';
    const clocks = 'clocks = <&soc_clock 7>; clock-names = "refclk";';
    const assigned = `${clocks} assigned-clocks = <&soc_clock 7>; assigned-clock-rates = <19200000>;`;
    const bench = await up({ more, clocks: assigned });
    expect(bench.registers.get(0x0016)).toBe(27);
    await expectCleanClose(bench);
    expect((await up({ more, clocks })).codes).toEqual(['unknown-clock-rate']);
  });
});

test.each([
  ['a line that does not fit the link', withMode({ hfrontPorch: 1 }), 'bad-blanking'],
  ['a start delay over 1023', withMode({ hbackPorch: 1200 }), 'bad-blanking'],
  ['a line too long for its register', withMode({ hactive: 22_000, hfrontPorch: 400 }), 'timing-too-large'],
  ['no lanes', { dsiLanes: 0 }, 'dsi-unsupported'],
  ['five lanes', { dsiLanes: 5 }, 'dsi-unsupported'],
  ['command mode', { dsiFlags: [] }, 'dsi-unsupported'],
  ['RGB666', { dsiFormat: 'RGB666' }, 'dsi-unsupported'],
])('refuses %s before any power', async (_, changes, code) => {
  const { output, trace } = await up(changes);
  expect([output.state, output.problems.filter(isError)]).toMatchObject(['failed', [{ code }]]);
  expect(trace.filter(({ op }) => op === 'supply' || op === 'i2c')).toEqual([]);
});

test('keeps its first peripheral', async () => {
  const { board, output } = await up();
  const [{ driver }] = board.manager.at(output.plan.chain[0].node);
  const second = { node: '/other', channel: 1, lanes: 1, format: 'RGB888', flags: ['video'] };
  expect(() => driver.dsiHost.attach(second)).toThrow(`one device, and has ${panelNode}`);
});

test('warns of a virtual channel and of a clock that may stop, for as long as that peripheral is there', async () => {
  const bench = await up({
    panel: 'compatible = "acme,dsi-panel"; reg = <1>;',
    dsiFlags: ['video', 'non-continuous-clock'],
  });
  // The bench names its panel after channel 0.
  const ofChip = (codes) => codes.filter((code) => code !== 'unit-address-mismatch');
  expect([bench.output.state, ofChip(bench.codes)]).toEqual([
    'on',
    ['dsi-channel-ignored', 'dsi-clock-continuous'],
  ]);
  await bench.board.unbind(panelNode);
  expect(ofChip(bench.output.problems.map(({ code }) => code))).toEqual(['waiting']);
  await expectCleanClose(bench);
});

test.each([
  ['', 'RGB888_1X24'],
  ['data-lines = <16>;', 'RGB565_1X16'],
  ['bus-width = <18>;', 'RGB666_1X18'],
  ['bus-width = <12>;', 'RGB888_1X24'],
])('with "%s" takes %s', async (input, format) => {
  expect((await up({ input })).output.busFormat).toBe(format);
});

test('clamps the turn-around at a slow rate, and waits out a slow frame', async () => {
  const bench = await up({ dsiLanes: 1, ...withMode({ clockKHz: 3000 }) });
  expect(bench.registers.get(0x023c)).toBe(0);
  await expectCleanClose(bench);
  const wait = bench.trace.find(({ op, phase }) => op === 'delay' && phase === 'disable');
  expect(wait.us).toBeGreaterThanOrEqual((528 * 712) / 3);
});

test('leaves the other bits of the registers that it updates', async () => {
  const { registers } = await up(
    {},
    { models: { [node]: { resetValues: { 0x0004: 0x0104, 0x0032: 0xc200 } } } },
  );
  expect([registers.get(0x0004), registers.get(0x0032)]).toEqual([0x0164, 0x0201]);
});

test('refuses a short packet of three bytes, and gives up on a message that never leaves', async () => {
  const bench = await up({}, { models: { [node]: { busyReads: Infinity } } });
  const { dsi, messages } = bench.seen;
  await expect(dsi.transfer({ type: 0x15, write: [1, 2, 3] })).rejects.toMatchObject({
    code: 'bad-dsi-message',
  });
  await expect(dsi.dcsWrite(0x11)).rejects.toMatchObject({ code: 'chip-timeout' });
  await expect(dsi.dcsWrite(0x29)).rejects.toMatchObject({ code: 'chip-timeout' });
  expect([messages.length, bench.output.state]).toEqual([1, 'on']);
  await expectCleanClose(bench);
});

test.each([
  ['one regulator for two supplies', { supplies: 'vddc-supply = <&vddc>; vddmipi-supply = <&vddc>;' }],
  ['no reset line and no switched supply', { supplies: '', hasReset: false }],
])('lights twice with %s', async (_, wiring) => {
  const bench = await up(wiring);
  await bench.output.off();
  await bench.output.on();
  expect(bench.seen.chip.input.dsi).toEqual({ lanes: 2, format: 'RGB888', flags: ['video'] });
  await expectCleanClose(bench);
});

test('is powered down when it is removed while running', async () => {
  const bench = await up();
  await bench.board.unbind(node);
  expect(bench.host.leftovers().filter(({ code }) => code === 'left-powered')).toEqual([]);
  await expectCleanClose(bench);
});

test('recovers from a failure of any one operation', () =>
  expectRecoveryFromEachFault(() => parseDts(benchSource(boardOf(usual))), {
    drivers: peripheralOf(usual).drivers,
  }));

test.each(['../example.dts', '../../../examples/dsi-panel.dts'])(
  "lights %s, whose panel gets its commands from the bridge's model",
  async (file) => {
    const bench = openBoard(readDeviceTree(fileURLToPath(new URL(file, import.meta.url))));
    const operations = new Set();
    bench.host.injectFault(({ kind }) => void operations.add(kind));
    await bench.board.up();
    const [output] = bench.board.outputs;
    expect([output.id, output.state, output.problems]).toEqual(['DSI-1', 'on', []]);
    const panel = bench.host.model(output.plan.sink.path);
    expect([panel.registers.size, panel.registers.get(0x003a), panel.showsPicture]).toEqual([
      111,
      0x60,
      true,
    ]);
    expect(operations).not.toContain('dsi');
    await expectCleanClose(bench);
  },
);

describe('the model', () => {
  const violationsWith = (mistake) => {
    const drivers = driversWithMistake('driver-tc358768', mistake, peripheralOf(usual).panelPackage);
    return violationsOf(boardOf(usual), { drivers });
  };
  /** Sends `value` in place of what the driver writes to a register. */
  const writing = (register, value) => (need, i2c) => {
    const isIt = ([high, low]) => high * 0x100 + low === register;
    const write = (bytes) => i2c.write(isIt(bytes) ? [...bytes.slice(0, 2), ...value] : bytes);
    return need === 'i2c' ? { ...i2c, write } : i2c;
  };

  test.each([
    ['a short wait for power', mistakes.shortDelay(200), 'short-delay'],
    ['a short wait after reset', mistakes.shortDelay(1000), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('vddmipi'), 'unpowered-traffic'],
    ['an access of the wrong width', writing(0x0210, [0, 1]), 'bad-frame'],
    ['no wait for the PLL', writing(0x0018, [0x06, 0x13]), 'short-delay'],
    ['a PLL out of its range', writing(0x0016, [0x00, 0xc7]), 'bad-pll'],
    ['a PLL input below 4 MHz', writing(0x0016, [0x60, 0x96]), 'bad-pll'],
    ['another pixel clock', writing(0x0016, [0x00, 0x18]), 'wrong-video'],
    ['another size', writing(0x0626, [0x01, 0xe0]), 'wrong-video'],
    ['another sync polarity', writing(0x0032, [0, 0]), 'wrong-video'],
    ['lane counts that disagree', writing(0x0234, [0, 0x1f, 0, 0]), 'wrong-lanes'],
    ['a transmitter that is not started', writing(0x0518, [0, 0, 0, 0]), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsWith(mistake)).toContain(code);
  });

  test.each([
    ['a reserved register', ['020000000000'], 'is not allowed'],
    ['a read-only register', ['040c00000000'], 'is not allowed'],
    ['a long type marked short', ['06021039', '06000001'], 'is marked 0x10'],
    ['nine bytes', ['06024039', '06040009', '06000001'], 'with 9 bytes'],
    ['a message while busy', ['06021005', '06000001', '06021005'], 'before it had left'],
    ['a message on a link that is down', ['00020001', '06021005', '06000001'], 'link is down'],
  ])('catches %s', async (_, writes, message) => {
    const { host, output } = await up({}, { models: { [node]: { busyReads: 1 } } });
    const bus = await host.openI2c(output.plan.chain[0].node.parent);
    for (const bytes of writes) await bus.transfer([{ address: 0x0e, write: Buffer.from(bytes, 'hex') }]);
    expect(host.violations).toMatchObject([{ message: expect.stringContaining(message) }]);
  });
});
