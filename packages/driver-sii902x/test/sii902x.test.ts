import { fileURLToPath } from 'node:url';
import { aviInfoframe, readDeviceTree } from '@firstlight/core';
import { readEdidFile } from '@firstlight/core/host';
import { isError } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import {
  expectCleanClose,
  link,
  openBench,
  openBoard,
  ports,
  rail,
  violationsOf,
} from '../../../test/support/bench.js';
import {
  driversWithMistake,
  fakePackage,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/hdmi@39';
const WIRED = 'reset-gpios = <&gpio 2 1>; iovcc-supply = <&io>; cvcc12-supply = <&core>;';
const INTERRUPT = 'interrupts-extended = <&gpio 3 8>;';
const chipDts = (properties = WIRED + INTERRUPT) => `${rail('io', 0)} ${rail('core', 1)}
  &i2c { hdmi@39 { compatible = "sil,sii9022"; reg = <0x39>; ${properties} ${ports('chip')} }; };
  ${link('soc_out', 'chip_0')}`;
const socketDts = `/ { connector { compatible = "hdmi-connector"; type = "a"; port { socket: endpoint {}; }; }; };
  ${link('chip_1', 'socket')}`;

const fileAt = (path) => fileURLToPath(new URL(path, import.meta.url));
const monitorEdid = (name) => readEdidFile(fileAt(`../../../examples/monitors/${name}.hex`));
const control = ({ host }) => host.model(node).registers[0x1a];

async function bringUp(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

async function pass({ board, host }, ms) {
  await host.clock.delayUs(ms * 1000);
  await board.settled();
}

describe('the recordings', () => {
  const quietRemoval = (control, hasInterrupt) => ({
    'removal turns the output and the interrupt off, and asserts reset': (phases) =>
      phases
        .at(-1)
        .events.unshift(
          { op: 'i2c', addr: 0x39, write: [0x1a], read: [control] },
          ...(hasInterrupt ? [{ op: 'i2c', addr: 0x39, write: [0x3c, 0] }] : []),
          { op: 'gpio', name: 'reset', index: 0, value: 1 },
        ),
  });

  test.each([
    ['sii902x-1024x768-dvi.json', false],
    ['sii902x-1920x1080-hdmi.json', true],
  ])('%s', async (file, hasInterrupt) => {
    const recording = readRecording(file);
    const { setup } = await replay(recording, {
      dts: chipDts(hasInterrupt ? WIRED + INTERRUPT : WIRED),
      node,
      monitor: { hdmi: recording.sinkIsHdmi, vics: [], modes: [] },
      departures: quietRemoval(recording.sinkIsHdmi ? 0x11 : 0x10, hasInterrupt),
    });
    expect(setup.link).toEqual({ format: 'RGB888_1X24', flags: recording.busFlags });
  });

  test('sii902x-edid-hpd.json', async () => {
    const recording = readRecording('sii902x-edid-hpd.json');
    const blocks = recording.phases[3].events.filter(({ read }) => read?.length === 128);
    const edid = Uint8Array.from(blocks.flatMap(({ read }) => read));
    const moves = ['unplug', 'plug'];
    const act = {
      detect: ({ call }) => call((driver) => driver.detect()),
      'read-edid': async ({ call }) => {
        expect(await call((driver) => driver.readEdid())).toEqual(edid);
      },
      interrupt: ({ host }) => host[moves.shift()](node),
    };
    await replay(recording, { dts: chipDts(), node, edid, act, departures: quietRemoval(0x10, true) });
  });
});

test.each(['../example.dts', '../../../examples/hdmi-bridge.dts'])(
  '%s lights, and recovers from the failure of any one operation',
  (path) => expectRecoveryFromEachFault(() => readDeviceTree(fileAt(path))),
);

test('the example gives a 4K monitor the best mode that the chip can carry', async () => {
  const bench = openBoard(readDeviceTree(fileAt('../../../examples/hdmi-bridge.dts')), {
    edid: monitorEdid('hdmi-4k'),
  });
  await bench.board.up();
  const [output] = bench.board.outputs;
  expect(output.mode).toMatchObject({ hactive: 1920, vactive: 1080, clockKHz: 148_500 });
  await expect(output.setMode('3840x2160@30')).rejects.toMatchObject({ code: 'clock-too-high' });
  await expectCleanClose(bench);
});

describe.each([
  ['an interrupt', chipDts(), 200],
  ['an interrupt and a connector node', chipDts() + socketDts, 200],
  ['nothing but its bus', chipDts(''), 10_000],
  ['a connector node and no interrupt', chipDts(WIRED) + socketDts, 10_000],
  [
    'a line that cannot interrupt',
    `${chipDts('interrupts-extended = <&slow_gpio 3 8>;')} &slow_gpio { #interrupt-cells = <2>; };`,
    10_000,
  ],
])('with %s', (_, dts, noticeMs) => {
  test('follows the cable both ways, and sends each monitor HDMI or DVI as its EDID says', async () => {
    const bench = await bringUp(dts);
    const { host, output } = bench;
    expect(output).toMatchObject({ id: 'HDMI-A-1', state: 'on', mode: { hactive: 1920 } });
    expect(control(bench)).toBe(0x01);
    expect(host.model(node).registers.slice(0x0c, 0x1a)).toEqual(aviInfoframe(output.mode, output.monitor));

    host.unplug(output.id);
    await pass(bench, noticeMs);
    expect([output.state, control(bench)]).toEqual(['disconnected', 0x11]);

    host.plug(output.id, { edid: monitorEdid('dvi-1280x1024') });
    await pass(bench, noticeMs);
    expect([output.state, output.mode.hactive, control(bench)]).toEqual(['on', 1280, 0x00]);
    await expectCleanClose(bench);
  });
});

test('is silent on its bus while it waits for an interrupt', async () => {
  const bench = await bringUp(chipDts());
  bench.trace.length = 0;
  await pass(bench, 60_000);
  expect(bench.trace).toEqual([]);
});

test('still follows the cable after an interrupt could not be served', async () => {
  const bench = await bringUp(chipDts());
  const heal = bench.host.injectFault(({ kind }) => kind === 'i2c');
  bench.host.unplug(node);
  await pass(bench, 10);
  heal();
  expect(bench.problems).toMatchObject([{ code: 'bus-error', node }]);
  await pass(bench, 1200);
  expect(bench.output.state).toBe('disconnected');
});

test('polls when its interrupt line stays raised', async () => {
  const raised = (need, line) =>
    need === 'interrupt'
      ? { canInterrupt: true, input: async () => {}, watch: () => {}, get: async () => 1 }
      : line;
  const bench = await bringUp(chipDts(), { drivers: driversWithMistake('driver-sii902x', raised) });
  bench.host.unplug(node);
  await pass(bench, 1200);
  expect(bench.output.state).toBe('disconnected');
  await expectCleanClose(bench);
});

test('reports a failed read instead of guessing the status', async () => {
  const bench = await bringUp(chipDts());
  const heal = bench.host.injectFault(({ kind }) => kind === 'i2c');
  await bench.output.refresh();
  expect([bench.output.state, bench.problems[0].code]).toEqual(['on', 'bus-error']);
  await expect(bench.output.off()).rejects.toMatchObject({ code: 'bus-error' });
  heal();
  await expectCleanClose(bench);
});

test('refuses another chip, and leaves it in reset without power', async () => {
  const bench = await bringUp(chipDts(), { models: { [node]: { id: 0x42 } } });
  expect(bench.output).toMatchObject({ state: 'failed', problems: [{ code: 'wrong-chip', seen: '0x42' }] });
  expect(bench.trace.filter((event) => event.node === node).slice(-3)).toMatchObject([
    { name: 'reset', value: 1 },
    { name: 'iovcc', on: false },
    { name: 'cvcc12', on: false },
  ]);
  await expectCleanClose(bench);
});

test.each([
  [24_999, 'clock-too-low'],
  [25_000, undefined],
  [165_000, undefined],
  [165_001, 'clock-too-high'],
])('judges a clock of %i kHz as %s, also when a later element has set it', async (clockKHz, code) => {
  const Adjuster = class {
    check = ({ mode }) => ({ mode: { ...mode, clockKHz } });
  };
  const socket = fakePackage(
    { compatible: ['test,socket'], role: 'connector', connectorType: 'HDMI-A' },
    Adjuster,
  );
  const { output } = await bringUp(chipDts() + socketDts.replace('hdmi-connector', 'test,socket'), {
    drivers: workspaceDrivers(socket),
  });
  expect(output.problems.find(isError)?.code).toBe(code);
  expect(output.mode?.clockKHz).toBe(code ? undefined : clockKHz);
});

test.each([
  [16, 'RGB565_1X16'],
  [18, 'RGB666_1X18'],
  [24, 'RGB888_1X24'],
])('takes bus-width %i as %s', async (width, busFormat) => {
  const { output } = await bringUp(`${chipDts()} &chip_0 { bus-width = <${width}>; };`);
  expect(output).toMatchObject({ state: 'on', busFormat });
});

test('moves no pin for another bus-width', async () => {
  const { output, trace } = await bringUp(`${chipDts()} &chip_0 { bus-width = <12>; };`);
  expect([output.problems[0].code, trace]).toEqual(['bad-property', []]);
});

describe('the DDC switch', () => {
  test('keeps the output running, and other drivers off the bus, while it is closed', async () => {
    const other = `&i2c { other@20 { compatible = "test,other"; reg = <0x20>; port { other_in: endpoint {}; }; }; };
      ${link('dsi_out', 'other_in')}`;
    class Other {
      static needs = { i2c: 'i2c' };
      constructor({ i2c }) {
        this.controls = {
          ping: {
            kind: 'switch',
            set: async () => {
              for (let i = 0; i < 40; i++) await i2c.write([i]);
            },
          },
        };
      }
    }
    const drivers = workspaceDrivers(
      fakePackage({ compatible: ['test,other'], role: 'panel', bus: 'i2c' }, Other),
    );
    const bench = await bringUp(chipDts() + other, { drivers });
    const output = bench.board.outputs.find(({ id }) => id === 'HDMI-A-1');
    bench.trace.length = 0;
    await Promise.all([output.refresh(), bench.board.device('/soc/i2c@5000/other@20').set('ping', true)]);
    const letters = bench.trace.map(({ addr, write = [] }) => {
      if (addr === 0x39 && write.length === 2) return { 0x05: '(', 0x07: '+', 0x01: ')' }[write[1]] ?? '?';
      return { 0x20: 'x', 0x50: 'e' }[addr] ?? '';
    });
    expect(letters.join('')).toMatch(/^x*(\(\+e\)x+){3}$/);
    await expectCleanClose(bench);
  });

  test('lets the segment pointer through for blocks beyond the second', async () => {
    const short = monitorEdid('hdmi-720p');
    const edid = Uint8Array.from([...short, ...short.subarray(128), ...short.subarray(128)]);
    edid.set([3, (short[127] - 2) & 0xff], 126);
    const bench = await bringUp(chipDts(), { edid });
    expect(bench.output.monitor.bytes).toEqual(edid);
    expect(bench.trace.filter(({ before }) => before)).toHaveLength(2);
    await expectCleanClose(bench);
  });

  test('is opened again, and standard modes are offered, if the monitor does not answer', async () => {
    const bench = openBench(chipDts());
    bench.host.injectFault(({ address }) => address === 0x50 && 'nak');
    await bench.board.up();
    expect(bench.board.outputs[0]).toMatchObject({
      state: 'on',
      mode: { hactive: 1024 },
      problems: [{ code: 'no-edid' }],
    });
    await expectCleanClose(bench);
  });

  test.each([
    [4, 'on', undefined],
    [5, 'failed', 'bus-error'],
  ])('with a chip that then misses %i reads, the output is %s', async (naksAfterDdc, state, code) => {
    const bench = await bringUp(chipDts(), { models: { [node]: { naksAfterDdc } } });
    expect([bench.output.state, bench.output.problems[0]?.code]).toEqual([state, code]);
    await expectCleanClose(bench);
  });

  test.each(['grant', 'release'])('is given up after half a second without a %s', async (stuckDdc) => {
    const { board, host, output } = await bringUp(chipDts(WIRED), {
      busTime: false,
      models: { [node]: { stuckDdc } },
    });
    expect(output).toMatchObject({ state: 'failed', problems: [{ code: 'chip-timeout' }] });
    expect(Math.floor(host.clock.nowUs() / 100_000)).toBe(5);
    await board.close();
    expect([host.violations, host.leftovers()]).toEqual([[], []]);
  });
});

describe('the model', () => {
  const spoiltWrite = (register, spoil) => (need, i2c) =>
    need === 'i2c'
      ? { ...i2c, write: (bytes) => i2c.write(bytes[0] === register ? spoil(bytes) : bytes) }
      : i2c;

  test.each([
    ['a short reset', mistakes.shortDelay(150), 'short-delay'],
    ['a short rest after DDC', mistakes.shortDelay(30), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('cvcc12'), 'unpowered-traffic'],
    ['registers that are not turned on', spoiltWrite(0xc7, () => [0xc7, 1]), 'wrong-order'],
    ['a wrong width', spoiltWrite(0x00, (bytes) => bytes.with(5, 0)), 'wrong-video'],
    ['a wrong infoframe', spoiltWrite(0x0c, (bytes) => bytes.with(5, 4)), 'bad-frame'],
    ['a chip that is left asleep', spoiltWrite(0x1e, () => [0x1e, 2]), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-sii902x', mistake);
    expect(await violationsOf(chipDts(), { drivers, busTime: false })).toContain(code);
  });
});
