import { fileURLToPath } from 'node:url';
import { decodeEdid, readDeviceTree } from '@firstlight/core';
import { buildEdid } from '@firstlight/host-sim';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, violationsOf } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import {
  alteredWrites,
  bringUp,
  exampleMonitor,
  INTERRUPT,
  pass,
  testCable,
  transmitterActs,
  withMonitor,
} from '../../../test/support/hdmi.js';
import { replay } from '../../../test/support/recording.js';
import { infoframeFor, needsLimitedRange } from '../src/range.js';

const node = '/soc/i2c@6000/hdmi';
const chipDts = (properties = '', address = 0x70) => `&ddc { hdmi {
    compatible = "nxp,tda998x"; reg = <${address}>; ${properties} port { chip_0: endpoint {}; };
  }; };
  ${link('soc_out', 'chip_0')}`;

describe('the recordings', () => {
  const isFlagsPointer = ({ write, read }) => write?.length === 1 && write[0] === 0x11 && !read;
  /** Without the polls that found no block ready, whose count is free. */
  const withoutIdlePolls = (events) =>
    events.some(({ write }) => write?.[0] === 0xfa)
      ? events.filter(
          (event, index) =>
            !(event.write?.[0] === 0xee && event.read[0] === 0) &&
            !(isFlagsPointer(event) && events[index + 1].read[0] === 0) &&
            !(index > 0 && isFlagsPointer(events[index - 1]) && event.read[0] === 0),
        )
      : events;

  test.each([
    ['tda998x-1024x768-dvi', 'video-ports = <0x234501>;', 1, 0x0201],
    ['tda998x-1920x1080-hdmi', INTERRUPT, 0, 0x0301],
    ['tda998x-1920x1080i-hdmi', INTERRUPT, 0, 0x0301],
    ['tda998x-720x576-hdmi-limited', INTERRUPT, 0, 0x0301],
    ['tda998x-edid-hpd', INTERRUPT, 0, 0x0301],
  ])('%s', async (name, properties, straps, version) => {
    const { recording, edid, monitor } = withMonitor(name);
    const acts = transmitterActs(edid);
    await replay(recording, {
      ...{ dts: chipDts(properties, 0x70 + straps), node, edid, monitor, models: { [node]: { version } } },
      reduce: withoutIdlePolls,
      act: {
        ...acts,
        interrupt: async (context) => (await acts.interrupt(context)) && 'changed',
        disable: ({ host }) => expect(host.model(node).showsPicture).toBe(true),
      },
      departures: {
        'removal turns the transmitter off': (phases) =>
          phases.at(-1).events.push({ op: 'i2c', addr: 0x34 + straps, write: [0xff, 0] }),
      },
    });
  });
});

test('the example lights, and recovers from the failure of any one operation', () =>
  expectRecoveryFromEachFault(() =>
    readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url))),
  ));

testCable(node, chipDts, ({ registers }) => registers[0x12b8] === 0x02);

test.each([
  ['that a poll has just found', true],
  ['that went and came between two polls', false],
])('reads the EDID through a cable %s', async (_, isSeenAway) => {
  const bench = await bringUp(chipDts());
  bench.host.unplug(node);
  if (isSeenAway) await bench.output.refresh();
  bench.host.plug(node, { edid: exampleMonitor('dvi-1280x1024') });
  bench.trace.length = 0;
  await bench.output.refresh();
  expect(bench.output).toMatchObject({ state: 'on', mode: { hactive: 1280 }, problems: [] });
  expect(bench.trace.filter(({ write }) => write?.join() === '250,1')).toHaveLength(isSeenAway ? 1 : 2);
});

test('is silent on its bus while it waits for an interrupt', async () => {
  const bench = await bringUp(chipDts(INTERRUPT));
  bench.trace.length = 0;
  await pass(bench, 60_000);
  expect(bench.trace).toEqual([]);
});

test('shows each mode that it offers, at the last of its addresses', async () => {
  const bench = await bringUp(chipDts('', 0x73), { edid: exampleMonitor('hdmi-720p') });
  expect(bench.output.modes.some(({ interlaced }) => interlaced)).toBe(true);
  for (const timing of bench.output.modes)
    await bench.output.setMode({
      width: timing.hactive,
      height: timing.vactive,
      interlaced: timing.interlaced,
      timing,
    });
  await expectCleanClose(bench);
});

test.each([
  [{ clockKHz: 80_000 }, 0],
  [{ clockKHz: 79_999 }, 1],
  [{ clockKHz: 39_999 }, 2],
  [{ clockKHz: 19_999 }, 3],
  [{ hfrontPorch: 6872 }, 'timing-too-large'],
  [{ vfrontPorch: 1245 }, 'timing-too-large'],
  [{ doubleClock: true, hfrontPorch: 26 }, 'no-double-clock'],
])('a mode with %j gets the divider or refusal %s', async (figures, outcome) => {
  const bench = await bringUp(chipDts(), { models: { [node]: { ddc: 'silent' } } });
  const setting = bench.output.setMode({
    width: 1024,
    height: 768,
    timing: { ...bench.output.mode, ...figures },
  });
  expect(
    await setting.then(
      () => bench.host.model(node).registers[0x0201],
      ({ code }) => code,
    ),
  ).toBe(outcome);
  await expectCleanClose(bench);
});

describe('the range', () => {
  const {
    monitor: television,
    recording: { mode },
  } = withMonitor('tda998x-720x576-hdmi-limited');

  test('is limited only in a television mode, for a monitor that cannot be told otherwise', () => {
    const vga = television.modes.find(({ hactive }) => hactive === 640);
    expect(needsLimitedRange(mode, television)).toBe(true);
    expect(needsLimitedRange(vga, television)).toBe(false);
    expect(needsLimitedRange(mode, decodeEdid(exampleMonitor('hdmi-720p')))).toBe(false);
  });

  test('is full, and the signal DVI, for a monitor with a CTA extension and no HDMI block', async () => {
    const edid = buildEdid([mode, mode, mode, mode]);
    const bench = await bringUp(chipDts(), { edid });
    const { registers } = bench.host.model(node);
    expect([edid.length, registers[0x80], registers[0x12b8]]).toEqual([256, 0x05, 0]);
    await expectCleanClose(bench);
  });

  test('is named twice to a monitor of HDMI 2.0 if it is full', () => {
    const frame = infoframeFor(mode, { ...television, hdmi2: true }, false);
    expect(frame.slice(0, 9)).toEqual([0x82, 0x02, 0x0d, 0xec, 0x12, 0x18, 0x08, 17, 0x40]);
  });
});

test('refuses another chip, and turns it off again', async () => {
  const bench = await bringUp(chipDts(), { models: { [node]: { version: 0x0401 } } });
  expect(bench.output).toMatchObject({ state: 'failed', problems: [{ code: 'wrong-chip' }] });
  expect(bench.host.model(node).cecRegisters[0xff]).toBe(0);
});

test('writes nothing for video-ports of more than 24 bits', async () => {
  const { output, trace } = await bringUp(chipDts('video-ports = <0x1234501>;'));
  expect([output.problems[0].code, trace]).toEqual(['bad-property', []]);
});

describe('the model', () => {
  const wrong = (register, spoil) => alteredWrites((bytes) => (bytes[0] === register ? spoil(bytes) : bytes));
  const oneWait = (which) => {
    let count = 0;
    return (need, clock) => {
      const short = mistakes.shortDelay(50_000)(need, clock);
      if (need !== 'clock') return clock;
      return {
        nowUs: () => clock.nowUs(),
        delayUs: (us) => clock.delayUs(us),
        delayMs: (ms) => (count++ === which ? short : clock).delayMs(ms),
      };
    };
  };

  test.each([
    ['a short reset', oneWait(0), 'short-delay'],
    ['a short wait after the reset', oneWait(1), 'short-delay'],
    ['a wrong end of the hsync', wrong(0xbb, (bytes) => bytes.with(2, 0x85)), 'wrong-video'],
    ['a wrong divider', wrong(0x01, () => [0x01, 1]), 'wrong-video'],
    ['a wrong polarity', wrong(0x23, () => [0x23, 0x22]), 'wrong-video'],
    ['timings that are not taken', wrong(0xca, () => [0xa0, 0]), 'no-picture'],
    ['swapped colours', wrong(0x21, () => [0x21, 0x45]), 'no-picture'],
    ['a wrong infoframe', wrong(0x40, (bytes) => bytes.with(8, 4)), 'no-picture'],
    ['a range that is not the one announced', wrong(0x80, () => [0x80, 0x02]), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-tda998x', mistake);
    expect(await violationsOf(chipDts(), { drivers, busTime: false })).toEqual(
      expect.arrayContaining([code]),
    );
  });

  test('does not answer while its transmitter has no power', async () => {
    const asleep = alteredWrites((bytes, address) => (address === 0x34 ? [bytes[0], 0] : bytes));
    const { output } = await bringUp(chipDts(), { drivers: driversWithMistake('driver-tda998x', asleep) });
    expect(output).toMatchObject({
      state: 'failed',
      problems: [{ message: expect.stringContaining('0x70') }],
    });
  });

  test.each(['modeSet', 'enable'])('stays dark if %s does nothing', async (hook) => {
    const drivers = driversWithHooks('driver-tda998x', { [hook]() {} });
    expect(await violationsOf(chipDts(), { drivers })).toEqual(['no-picture']);
  });
});
