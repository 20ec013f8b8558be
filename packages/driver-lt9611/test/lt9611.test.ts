import { formatMode } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, ports, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import {
  bringUp,
  driversWithIdle,
  monitorEdid,
  replayOptions,
  socketOn,
  spoiltRegister,
  withPages,
} from '../../../test/support/lontium.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/hdmi@3b';
const INTERRUPT = 'interrupts-extended = <&gpio 3 2>;';
const dts = ({ more = INTERRUPT, input = 0 } = {}) => `${rail('vdd', 0)} ${rail('vcc', 1)}
  &i2c { hdmi@3b {
    compatible = "lontium,lt9611"; reg = <0x3b>; reset-gpios = <&gpio 2 0>; vdd-supply = <&vdd>; vcc-supply = <&vcc>; ${more}
    ${ports('chip', [0, 1, 2])}
  }; };
  ${link('dsi_out', `chip_${input}`)} ${socketOn('chip_2')}`;
const phaseOf = (phases, name) => phases.find(({ phase }) => phase === name);
const line = (name, value) => ({ op: 'gpio', name, index: 0, value });
const resetAtRemoval = (phases) => {
  const [probe, remove] = ['probe', 'remove'].map((name) => phaseOf(phases, name).events);
  remove.unshift(line('reset', 0));
  if (probe.some(({ name }) => name === 'enable')) remove.push(line('enable', 0));
};

describe('the recordings', () => {
  const write = (...bytes) => ({ op: 'i2c', addr: 0x3b, write: bytes });
  const departures = {
    'the chip goes into reset before its power is cut': resetAtRemoval,
    'every pre-enable wakes the chip, with its output off': (phases) => {
      const wake = [
        [0xff, 0x81],
        [0x02, 0x12],
        [0x23, 0x40],
        [0x30, 0x6a],
        [0xff, 0x80],
        [0x11, 0xfa],
      ];
      for (const phase of phases.filter((each) => each.phase === 'pre-enable'))
        phase.events = wake.map((bytes) => write(...bytes));
      for (const phase of phases.filter((each) => each.phase === 'enable'))
        phase.events.unshift(write(0xff, 0x83));
    },
    'the output is switched off once': (phases) => {
      for (const phase of phases.filter((each) => each.phase === 'disable')) phase.events.length = 2;
    },
  };
  const MEASURED = [0x8282, 0x8283, 0x826c, 0x826d, 0x8286, 0x8287, 0x8382, 0x8383, 0x8386, 0x8387];

  /** Linux reads what the chip measures only to log it, and sends the system set-up at other times. */
  function reducer(setUps) {
    const paged = withPages();
    return (events) => {
      const accesses = paged(events).filter((event) => !MEASURED.includes(event.write?.[0]));
      const start = accesses.findIndex((event) => event.write?.[0] === 0x8101);
      if (start >= 0) setUps.add(JSON.stringify(accesses.splice(start, 15).map((event) => event.write)));
      return accesses;
    };
  }

  test.each(['1024x768-dvi-twice', '1920x1080-hdmi', 'edid-hpd'])('%s', async (name) => {
    const recording = readRecording(`lt9611-${name}.json.gz`);
    const options = replayOptions(recording);
    const interrupt = async ({ host, board, announced }) => {
      host[host.model(node).chip.monitor.isPlugged ? 'unplug' : 'plug']('/connector');
      await board.settled();
      return announced.length === 1 ? 'changed' : undefined;
    };
    const setUps = new Set();
    const act = { ...options.act, interrupt };
    await replay(recording, { ...options, act, dts: dts(), node, departures, reduce: reducer(setUps) });
    expect(setUps.size).toBe(1);
  });
});

test('input B alone is chosen as such', async () => {
  const bench = await bringUp(dts({ input: 1 }));
  expect([bench.output.state, bench.host.model(node).registers.get(0x8303)]).toEqual(['on', 0x40]);
  await expectCleanClose(bench);
});

test('every mode of a 4K monitor that one link carries is shown', async () => {
  const bench = await bringUp(dts(), { edid: monitorEdid('hdmi-4k') });
  const { output } = bench;
  expect(Math.max(...output.modes.map(({ hactive }) => hactive))).toBe(1920);
  for (const mode of output.modes) await output.setMode(mode);
  await expectCleanClose(bench);
});

test.each([
  ['by interrupt', INTERRUPT, 1000],
  ['by polling', '', 11_000],
])('another monitor gets its own mode, %s', async (_, more, noticeMs) => {
  const bench = await bringUp(dts({ more }));
  const { host, output, pass } = bench;
  expect(formatMode(output.mode)).toBe('1920x1080@60');
  host.unplug(output.id);
  await pass(noticeMs);
  expect(output.state).toBe('disconnected');
  host.plug(output.id, { edid: monitorEdid('dvi-1280x1024') });
  await pass(noticeMs);
  expect(formatMode(output.mode)).toBe('1280x1024@60');
  await expectCleanClose(bench);
});

test('two DSI links are refused before any pin moves', async () => {
  const second = `/ { soc { dsi@9000 { compatible = "bench,dsi"; reg = <0x9000 0x100>; port { other: endpoint {}; }; }; }; };`;
  const { output, trace } = await bringUp(`${dts()} ${second} ${link('other', 'chip_1')}`);
  expect([output.state, output.problems[0].code, trace]).toEqual(['failed', 'dual-dsi', []]);
});

test.each([
  ['a missing supply', mistakes.skippedSupply('vcc'), 'unpowered-traffic'],
  ['a short wait after reset', mistakes.shortDelay(100_000), 'short-delay'],
  ['a short wait before the output goes on', mistakes.shortDelay(500_000), 'short-delay'],
  ['a wrong porch', spoiltRegister(0x19), 'wrong-video'],
  ['a wrong clock', spoiltRegister(0xe5), 'wrong-video'],
  ['a wrong infoframe', spoiltRegister(0x47), 'wrong-video'],
])('the model notices %s', async (_, mistake, code) => {
  expect(await violationsOf(dts(), { drivers: driversWithMistake('driver-lt9611', mistake) })).toContain(
    code,
  );
});

test('a driver that touches no register gets no picture', async () => {
  expect(await violationsOf(dts(), { drivers: driversWithIdle('driver-lt9611', 1) })).toEqual(['no-picture']);
});

test('it recovers from each fault', () => expectRecoveryFromEachFault(() => readExample('driver-lt9611')));
