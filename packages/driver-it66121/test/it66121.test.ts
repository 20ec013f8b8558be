import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, ports, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import {
  alteredWrites,
  bringUp,
  INTERRUPT,
  SOCKET,
  testCable,
  transmitterActs,
  withMonitor,
} from '../../../test/support/hdmi.js';
import { replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/hdmi@4c';
const chipDts = (
  properties = '',
  compatible = 'ite,it66121',
) => `${rail('v33', 0)} ${rail('v18', 1)} ${rail('v12', 2)}
  &i2c { hdmi@4c {
    compatible = "${compatible}"; reg = <0x4c>; reset-gpios = <&gpio 3 1>; ${properties}
    vcn33-supply = <&v33>; vcn18-supply = <&v18>; vrf12-supply = <&v12>; ${ports('chip')}
  }; };
  ${link('soc_out', 'chip_0')} ${SOCKET}`;
const withLines = (count) => `${chipDts()} &chip_0 { bus-width = <${count}>; };`;

test.each([
  'it66121-1024x768-dvi',
  'it66121-1920x1080-hdmi',
  'it66121-edid-hpd',
  'it6610-1280x1024-dvi',
  'it6610-1280x720p50-hdmi',
])('reproduces %s', async (name) => {
  const { recording, edid, monitor } = withMonitor(name);
  const eventsOf = (phases, wanted) => phases.find(({ phase }) => phase === wanted)?.events ?? [];
  const writeTo = (events, register) => events.find(({ write }) => write?.[0] === register)?.write;
  const { setup } = await replay(recording, {
    ...{ dts: chipDts(INTERRUPT, recording.compatible), node, edid, monitor },
    reduce: (events) => events.filter(({ write, read }) => !(read && write[0] === 0x0f)),
    act: {
      ...transmitterActs(edid),
      disable: ({ host }) => expect(host.model(node).showsPicture).toBe(true),
    },
    departures: {
      'the checksum goes between the data bytes, not over the sixth': (phases) => {
        const events = eventsOf(phases, 'mode-set');
        const at = events.findIndex(({ write }) => write[0] === 0x5d);
        if (at >= 0) writeTo(events, 0x58).splice(6, 0, events.splice(at, 1)[0].write[1]);
      },
      'a DVI monitor gets DVI': (phases) => {
        if (!recording.sinkIsHdmi)
          for (const register of [0xcd, 0xc0]) writeTo(eventsOf(phases, 'mode-set'), register)[1] = 0;
      },
      'the output stage is powered down': (phases) =>
        eventsOf(phases, 'post-disable').push({ op: 'i2c', addr: 0x4c, write: [0x61, 0x30] }),
      'removal asserts reset first': (phases) =>
        eventsOf(phases, 'remove').unshift({ op: 'gpio', name: 'reset', index: 0, value: 1 }),
    },
  });
  if (recording.mode)
    expect(setup.link).toEqual({ format: recording.inputBusFormat, flags: recording.busFlags });
});

test('the example lights, and recovers from the failure of any one operation', () =>
  expectRecoveryFromEachFault(() =>
    readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url))),
  ));

testCable(node, chipDts, ({ registers }) => registers[0xc0] === 0x01);

test('takes 12 lines on both edges, up to half the clock', async () => {
  const bench = await bringUp(withLines(12));
  expect(bench.output).toMatchObject({ state: 'on', busFormat: 'RGB888_2X12_LE' });
  expect(bench.host.model(node).registers[0x70]).toBe(0x04);
  await expect(bench.output.setMode('1920x1080@60')).rejects.toMatchObject({
    code: 'clock-too-high',
    message: expect.stringContaining('at most 74250 kHz on 12 data lines'),
  });
  await expectCleanClose(bench);
});

test('moves no pin for another bus-width', async () => {
  const { output, trace } = await bringUp(withLines(18));
  expect([output.problems.map(({ code }) => code), trace]).toEqual([
    expect.arrayContaining(['bad-property']),
    [],
  ]);
});

test('tunes its PLLs anew on each side of 80 MHz', async () => {
  const bench = await bringUp(chipDts(), { models: { [node]: { ddc: 'error' } } });
  const plls = [];
  for (const clockKHz of [80_001, 80_000]) {
    await bench.output.setMode({ width: 1024, height: 768, timing: { ...bench.output.mode, clockKHz } });
    plls.push([0x62, 0x64, 0x68].map((register) => bench.host.model(node).registers[register]));
  }
  expect(plls).toEqual([
    [0x88, 0x94, 0x00],
    [0x18, 0x1d, 0x10],
  ]);
  await expectCleanClose(bench);
});

test.each([
  ['ite,it66122', 'ite,it66122', []],
  ['ite,it66121', 'ite,it66122', []],
  ['ite,it66121', 'ite,it6610', [{ code: 'wrong-chip', remedy: expect.stringContaining('"ite,it6610"') }]],
  ['ite,it6610', 'another', [{ code: 'wrong-chip', seen: '00000000' }]],
])('judges a node for %s that has %s fitted', async (compatible, part, problems) => {
  const bench = await bringUp(chipDts('', compatible), { models: { [node]: { part } } });
  expect(bench.output).toMatchObject({ state: problems.length > 0 ? 'failed' : 'on', problems });
  await expectCleanClose(bench);
});

describe('the model', () => {
  const wrong = (register, spoil) => alteredWrites((bytes) => (bytes[0] === register ? spoil(bytes) : bytes));

  test.each([
    ['a short reset', mistakes.shortDelay(20_000), 'short-delay'],
    ["a short wait after the reference clock's reset", mistakes.shortDelay(50_000), 'short-delay'],
    ['a missing supply', mistakes.skippedSupply('vrf12'), 'unpowered-traffic'],
    ['a PLL in the wrong range', wrong(0x68, () => [0x68, 0x10]), 'wrong-video'],
    ['a wrong bus width', wrong(0x70, () => [0x70, 0x04]), 'wrong-video'],
    ['a piece that overflows the FIFO', wrong(0x13, () => [0x13, 33]), 'bad-frame'],
    ['an infoframe in the wrong bank', wrong(0x0f, ([, value]) => [0x0f, value & ~1]), 'no-picture'],
    ['DVI for an HDMI monitor', wrong(0xc0, () => [0xc0, 0]), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-it66121', mistake);
    expect(await violationsOf(chipDts(), { drivers, busTime: false })).toContain(code);
  });

  test.each(['attach', 'modeSet', 'enable'])('stays dark if %s does nothing', async (hook) => {
    const drivers = driversWithHooks('driver-it66121', { [hook]() {} });
    expect(await violationsOf(chipDts(), { drivers })).toEqual(['no-picture']);
  });
});
