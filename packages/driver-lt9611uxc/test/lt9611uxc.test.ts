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

const node = '/soc/i2c@5000/hdmi@2b';
const INTERRUPT = 'interrupts-extended = <&gpio 3 2>;';
const dts = ({ more = INTERRUPT, input = 0 } = {}) => `${rail('vdd', 0)} ${rail('vcc', 1)}
  &i2c { hdmi@2b {
    compatible = "lontium,lt9611uxc"; reg = <0x2b>; reset-gpios = <&gpio 2 0>; vdd-supply = <&vdd>; vcc-supply = <&vcc>; ${more}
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
  /** Linux learns of the EDID from an interrupt and we by asking, so holds that only ask are left out. */
  function reducer() {
    const paged = withPages();
    const asksOnly = (hold) =>
      hold.every(({ op, write }) => op === 'delay' || [0x80ee, 0xb022, 0xb023].includes(write[0]));
    return (events) => {
      const runs = [[]];
      for (const event of paged(events)) {
        if (event.write?.[0] === 0x80ee && event.write[1] === 1) runs.push([]);
        runs.at(-1).push(event);
      }
      return runs.filter((run, index) => index === 0 || !asksOnly(run)).flat();
    };
  }

  test.each([
    ['1920x1080-hdmi', ''],
    ['1024x768-dvi-dual', 'enable-gpios = <&gpio 4 0>;'],
    ['edid-hpd', ''],
    ['old-firmware', '', 0x33],
  ])('%s, on one link', async (name, more, firmware = 0x43) => {
    const recording = readRecording(`lt9611uxc-${name}.json.gz`);
    const options = replayOptions(recording);
    const interrupt = async ({ host, call, phase }) => {
      host[phase.result === 'connected' ? 'plug' : 'unplug']('/connector');
      return call((driver) => driver.detect());
    };
    await replay(recording, {
      ...options,
      act: { ...options.act, interrupt },
      dts: dts({ more: INTERRUPT + more }),
      node,
      models: { [node]: { firmware } },
      departures: { 'the chip goes into reset before its power is cut': resetAtRemoval },
      reduce: reducer(),
    });
  });
});

test('a chip without firmware is refused, and left without power', async () => {
  const bench = await bringUp(dts(), { models: { [node]: { firmware: 0 } } });
  expect(bench.output.problems).toMatchObject([{ code: 'no-firmware' }]);
  expect(bench.host.leftovers().map(({ code }) => code)).not.toContain('left-powered');
});

test("every mode of a 4K monitor that the firmware knows is shown, from the EDID's first two blocks", async () => {
  const bench = await bringUp(dts(), { edid: monitorEdid('hdmi-4k') });
  expect(formatMode(bench.output.mode)).toBe('1920x1080@60');
  for (const mode of bench.output.modes) await bench.output.setMode(mode);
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
  ['a short wait after reset', mistakes.shortDelay(300_000), 'short-delay'],
  ['a short wait between holds', mistakes.shortDelay(50_000), 'short-delay'],
  ['a wrong porch', spoiltRegister(0x1b), 'wrong-video'],
])('the model notices %s', async (_, mistake, code) => {
  expect(await violationsOf(dts(), { drivers: driversWithMistake('driver-lt9611uxc', mistake) })).toContain(
    code,
  );
});

test('a driver that touches no register gets no picture', async () => {
  expect(await violationsOf(dts(), { drivers: driversWithIdle('driver-lt9611uxc', 1) })).toEqual([
    'no-picture',
  ]);
});

test('it recovers from each fault', () => expectRecoveryFromEachFault(() => readExample('driver-lt9611uxc')));
