import { buildEdid } from '@firstlight/host-sim';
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
import { adjusted, pllSetting } from '../src/timing.js';

const FOLDER = 'driver-anx7625';
const LINES = 'enable-gpios = <&gpio 0 0>; reset-gpios = <&gpio 1 0>;';
const INTERRUPT = 'interrupts-extended = <&gpio 2 2>;';
const SWING = 'analogix,lane0-swing = [14 54 64]; analogix,lane1-swing = [15 55];';
const boardDts = ({ wires = LINES, input = '', ...options } = {}) =>
  `${bridgeDts({ compatible: 'analogix,anx7625', address: 0x58, supplies: ['vdd10', 'vdd18', 'vdd33'], wires, ...options })}
  &chip_0 { ${input} };`;

describe('the recordings', () => {
  const at =
    (address, ...registers) =>
    ({ addr, write }) =>
      addr === address && registers.includes(write[0]);
  const options = {
    isAux: at(0x3f, 0x11, 0x12, 0x13, 0x14, 0x15, 0x27),
    isPoll: at(0x3f, 0x05, 0x45, 0x49),
    probeEvents: 2,
  };
  const guard = { op: 'i2c', addr: 0x3f, write: [0x39, 0] };
  const guardAfterEachStart = (phases) => {
    for (const { events } of phases) {
      const first = events.findIndex(({ op }) => op === 'i2c');
      if (events[first]?.write[0] === 0x3f) events.splice(first, 0, guard);
    }
  };
  const named = (phases, name) => phases.find(({ phase }) => phase === name);
  const forPanel = {
    ...options,
    waitsForHpd: true,
    beforeAux: ({ auxChannel }) => auxChannel.waitForHpd(200_000),
  };

  test.each(['edp-panel-1366x768', '1920x1080-odd-porches'])('%s', async (name) => {
    const recording = readRecording(`anx7625-${name}.json.gz`);
    const probeUsesNoPower = (phases) => (named(phases, 'idle').events = []);
    const ivoGetsItsSetting = (phases) => {
      if (recording.sinkEdid.startsWith('26cf', 16))
        named(phases, 'enable').events.find(at(0x42, 0x1b)).write[1] = 0x3b;
    };
    const departures = { guardAfterEachStart, probeUsesNoPower, ivoGetsItsSetting };
    const { setup } = await replayBridge(recording, { ...forPanel, dts: boardDts(), departures });
    expect(setup.mode).toEqual(recording.adjustedMode ?? recording.mode);
  });

  test('dpi-input', () => {
    const recording = readRecording('anx7625-dpi-input.json.gz');
    recording.phases.unshift(readRecording('anx7625-dp-monitor.json.gz').phases[0]);
    const dts = boardDts({ source: 'soc_out', input: 'bus-type = <7>;' });
    return replayBridge(recording, { ...forPanel, dts, departures: { guardAfterEachStart } });
  });

  test('dp-monitor', () => {
    const departures = {
      'the power is held for as long as the socket is watched': (phases) => {
        const getModes = named(phases, 'get-modes');
        getModes.phase = 'hpd-enable';
        getModes.events.length = getModes.events.findIndex(at(0x39, 0xec)) + 1;
        const { events } = named(phases, 'disable');
        phases.splice(-1, 0, { phase: 'hpd-disable', events: events.splice(-7) });
      },
      'enable looks at hot-plug, and starts the link': (phases) => {
        const plug = named(phases, 'interrupt hpd=1').events;
        const [toAlerts, alerts, toFirmware, , changes, status, ...start] = structuredClone(plug);
        for (const event of start.filter(at(0x42, 0xec, 0xff)))
          event.read &&= [event.write[0] === 0xec ? 0x10 : 1];
        named(phases, 'enable').events.unshift(
          guard,
          status,
          toAlerts,
          alerts,
          toFirmware,
          changes,
          ...start,
        );
      },
    };
    const act = {
      'hpd-enable': ({ host }) => host.unplug('DP-1'),
      interrupt: ({ host, argument }) =>
        void (argument === 'hpd=1' ? host.plug('DP-1') : host.unplug('DP-1')),
    };
    const dts = boardDts({ socket: true, wires: LINES + INTERRUPT + SWING });
    return replayBridge(readRecording('anx7625-dp-monitor.json.gz'), { ...options, dts, departures, act });
  });
});

testExample(FOLDER);

test.each([
  [
    [5, 47, 108],
    [8, 46, 106],
  ],
  [
    [150, 5, 5],
    [146, 6, 8],
  ],
  [
    [2, 78, 8],
    [8, 72, 8],
  ],
  [
    [48, 33, 80],
    [48, 32, 80],
  ],
  [[10, 20, 10], [24, 32, 24], 71_971],
  [[4, 112, 4], [24, 32, 24], 68_123],
])('the blanking %j becomes %j', ([hfrontPorch, hsyncLen, hbackPorch], line, clockKHz = 70_000) => {
  const mode = adjusted({
    ...MODE,
    vbackPorch: 4,
    vsyncLen: 2,
    clockKHz: 70_000,
    hfrontPorch,
    hsyncLen,
    hbackPorch,
  });
  expect([mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch, mode.clockKHz]).toEqual([...line, clockKHz]);
});

test.each([
  [300_000, 2],
  [75_000, 8],
  [48_000, 12],
  [41_000, 15],
  [32_500, 16],
  [32_499, 10],
  [25_175, 12],
  [18_750, 16],
])('%i kHz is made exactly, with the divider %i', (clockKHz, divider) => {
  const { m, n, ...rest } = pllSetting(clockKHz);
  expect([rest.divider, (27_000 * m) / n / divider]).toEqual([divider, clockKHz]);
  expect(Math.max(m, n) >> 23).toBe(1);
});

test.each([
  [1, 25_175],
  [2, 41_000],
  [3, 148_501],
])('lights on %i DSI lanes at %i kHz', async (lanes, clockKHz) => {
  const input = `data-lanes = <${[0, 1, 2].slice(0, lanes).join(' ')}>;`;
  const bench = await bringUp(boardDts({ input }), { mode: { ...MODE, clockKHz } });
  expect([bench.output.state, bench.register(0x4205)]).toEqual(['on', lanes - 1]);
  await expectCleanClose(bench);
});

test.each([
  [{ clockKHz: 18_749 }, 'clock-too-low'],
  [{ clockKHz: 300_001 }, 'clock-too-high'],
  [{ vbackPorch: 256 }, 'timing-too-large'],
  [{ hfrontPorch: 4095 }, 'timing-too-large'],
  [{ hsyncLen: 1 }, 'bad-blanking'],
])('refuses a mode with %j', async (change, code) =>
  expectFailure(await bringUp(boardDts(), { mode: { ...MODE, ...change } }), code),
);

test.each([
  [{ input: 'data-lanes = <0 1 2 3 4>;' }],
  [{ wires: `${LINES} analogix,lane1-swing = <1 2 3 4 5 6>;` }],
])('refuses %j before any pin moves', async (options) => {
  const bench = await bringUp(boardDts(options));
  expect(bench.trace.filter(({ op, name }) => op === 'gpio' && name === 'enable')).toEqual([]);
  await expectFailure(bench, 'bad-property');
});

test('sends the swing on a board without an interrupt', async () => {
  const { register } = await bringUp(boardDts({ wires: LINES + SWING }));
  expect([0x3d00, 0x3d02, 0x3d15].map(register)).toEqual([0x14, 0x64, 0x55]);
});

test.each([
  ['IVO', 0x3b],
  ['BOE', 0x3d],
])('a panel by %s gets the rate tracking %i', async (manufacturer, value) => {
  const { register } = await bringUp(boardDts(), { dp: { edid: buildEdid(MODE, { manufacturer }) } });
  expect(register(0x421b)).toBe(value);
});

test('starts again if the firmware does not load, three times in all', async () => {
  const bench = await bringUp(boardDts(), { chip: { failedLoads: 2 } });
  expect(bench.output.state).toBe('on');
  await expectCleanClose(bench);
  await expectFailure(await bringUp(boardDts(), { chip: { failedLoads: 3 } }), 'chip-timeout', 'firmware');
});

test('fails without hot-plug', async () =>
  expectFailure(await bringUp(boardDts(), { dp: { hpdAfterUs: Infinity } }), 'sink-no-hpd'));

test.each(['', 'enable-gpios = <&gpio 0 0>;', 'reset-gpios = <&gpio 1 0>;'])(
  'with only "%s" it starts once, and again after a suspend',
  async (wires) => {
    const bench = await bringUp(boardDts({ wires }));
    const starts = () => bench.trace.filter(({ addr, write }) => addr === 0x3f && write[0] === 0x3f).length;
    await bench.output.off();
    await bench.output.on();
    expect([bench.output.state, starts()]).toEqual(['on', 1]);
    await bench.board.suspend();
    await bench.board.resume();
    expect([bench.output.state, starts()]).toEqual(['on', 2]);
    await expectCleanClose(bench);
  },
);

describe('with a socket', () => {
  const dts = (wires = INTERRUPT) => boardDts({ socket: true, wires: LINES + wires });

  test.each([INTERRUPT, ''])('follows the cable with "%s"', async (wires) => {
    const bench = await bringUp(dts(wires));
    const { host, board, output } = bench;
    for (const [act, state] of [
      ['unplug', 'disconnected'],
      ['plug', 'on'],
    ]) {
      host[act]('DP-1');
      await host.clock.delayUs(11e6).then(() => board.settled());
      expect(output.state).toBe(state);
    }
    await expectCleanClose(bench);
  });

  test('reads four blocks, though every read ends with a stop and one piece fails', async () => {
    const edid = Uint8Array.from({ length: 512 }, (_, at) => (at * 7 + (at >> 7)) & 0xff);
    edid.set(buildEdid(MODE).subarray(0, 126));
    edid[126] = 3;
    for (let start = 0; start < 512; start += 128)
      edid[start + 127] = -edid.subarray(start, start + 127).reduce((sum, byte) => sum + byte, 0);
    let reads = 0;
    const fault = ({ command }) => (command === 1 && ++reads % 7 === 0 ? 3 : undefined);
    const { host, call } = await bringUp(dts(), { dp: { fault } });
    host.plug('DP-1', { edid });
    expect(await call((driver) => driver.readEdid())).toEqual(edid);
  });

  test("offers only the modes that fit the monitor's link", async () => {
    const bench = await bringUp(dts(), { dp: { dpcd: { 0x001: 0x06, 0x002: 0x81 } } });
    expect(bench.output.state).toBe('on');
    expect(bench.output.mode.clockKHz).toBeLessThanOrEqual(72_000);
    await expectCleanClose(bench);
  });
});

const flipped = (register) =>
  alteredWrites((address, [at, value]) => ((address << 8) + at === register ? [at, value ^ 2] : undefined));
const dropped = (register) =>
  alteredWrites((address, [at]) => ((address << 8) + at === register ? null : undefined));

test.each([
  ['a wrong porch', flipped(0x2a1d), 'wrong-video: hfrontPorch: the registers give 138'],
  ['a wrong height', flipped(0x2a15), 'wrong-video: vactive'],
  ['a wrong PLL ratio', flipped(0x421e), "wrong-video: the PLL's clock"],
  ['a missing supply', mistakes.skippedSupply('vdd18'), 'unpowered-traffic'],
  ['supplies in a hurry', mistakes.shortDelay(2000), 'short-delay: vdd18 came after vdd10'],
  ['an early enable line', mistakes.shortDelay(11_000), 'short-delay: enable went to 1'],
  ['an early reset line', mistakes.shortDelay(10_000), 'short-delay: reset was released'],
  ['a hurried PLL', mistakes.shortDelay(1000), "short-delay: the PLL's ratio"],
  ['a missing guard write', dropped(0x427f), 'wrong-order: the address changed to 0x42'],
  ['a link that was not started', dropped(0x42ff), 'no-picture'],
  ['a receiver that is off', dropped(0x420f), 'no-picture'],
])('the model notices %s', async (_, mistake, objection) => {
  expect(await objectionsTo(FOLDER, boardDts(), mistake)).toContain(objection);
});
