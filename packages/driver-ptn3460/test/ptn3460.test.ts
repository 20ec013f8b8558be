import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, violationsOf } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { alteredWrites, bringUp } from '../../../test/support/hdmi.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/bridge@20';
const TABLE_PANEL = 'compatible = "auo,b116xw03";';
const described = (width, height, clockHz) => `compatible = "panel-lvds"; data-mapping = "jeida-18";
  width-mm = <256>; height-mm = <144>;
  panel-timing {
    clock-frequency = <${clockHz}>; hactive = <${width}>; hfront-porch = <48>; hsync-len = <32>; hback-porch = <80>;
    vactive = <${height}>; vfront-porch = <3>; vsync-len = <5>; vback-porch = <14>;
  };`;
const chipDts = (entry = 5, panel = TABLE_PANEL) => `&i2c { bridge@20 {
    compatible = "nxp,ptn3460"; reg = <0x20>; powerdown-gpios = <&gpio 0 0>; reset-gpios = <&gpio 1 0>;
    ${entry === null ? '' : `edid-emulation = <${entry}>;`} ${ports('chip')}
  }; };
  / { panel { ${panel} port { panel_in: endpoint {}; }; }; };
  ${link('soc_out', 'chip_1')} ${link('chip_0', 'panel_in')}`;
const recordedEdid = ({ sinkEdid }) => Uint8Array.from(Buffer.from(sinkEdid, 'hex'));

test.each([
  ['ptn3460-1366x768', chipDts(5)],
  ['ptn3460-1920x1080', chipDts(1, described(1920, 1080, 148_500_000))],
])('reproduces %s', async (name, dts) => {
  const recording = readRecording(`${name}.json.gz`);
  const edid = recordedEdid(recording);
  await replay(recording, {
    ...{ dts, node, models: { [node]: { edid } } },
    act: {
      'get-modes': async ({ call }) => void expect(await call((driver) => driver.readEdid())).toEqual(edid),
    },
    departures: { 'probe leaves the chip asleep': ([probe]) => (probe.events[0].value = 0) },
  });
});

test('the example lights, and recovers from the failure of any one operation', () =>
  expectRecoveryFromEachFault(() =>
    readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url))),
  ));

test.each([
  [0, 1024, 768],
  [2, 1920, 1080],
  [3, 1600, 900],
  [4, 1920, 1080],
  [6, 1600, 900],
])('entry %i lights a panel of %ix%i', async (entry, hactive, vactive) => {
  const bench = await bringUp(chipDts(entry, described(hactive, vactive, 100_000_000)));
  expect(bench.output).toMatchObject({
    id: 'LVDS-1',
    state: 'on',
    mode: { hactive, vactive, clockKHz: 100_000 },
  });
  await expectCleanClose(bench);
});

test.each([
  [chipDts(1), 'only 1920x1080, as edid-emulation is 1 (set it to 5 for 1366x768)'],
  [
    chipDts(5, described(1280, 800, 71_000_000)),
    'only 1366x768, as edid-emulation is 5 (no entry has 1280x800)',
  ],
])("refuses an entry that is not of the panel's size (%#)", async (dts, expected) => {
  const bench = await bringUp(dts);
  expect(bench.output).toMatchObject({
    state: 'failed',
    problems: [{ code: 'wrong-edid-emulation', expected }],
  });
  await expectCleanClose(bench);
});

test.each([
  [7, 'bad-property'],
  [null, 'missing-property'],
])('moves no pin for the entry %s', async (entry, code) => {
  const { output, trace } = await bringUp(chipDts(entry));
  expect([output.problems[0].code, trace.filter((event) => event.node === node)]).toEqual([code, []]);
});

describe('the modes', () => {
  const edid = recordedEdid(readRecording('ptn3460-1366x768.json.gz'));

  test.each([
    ["are those of the chip's EDID", edid, 70_700, []],
    ["are the panel's if its checksum is wrong", edid.with(60, 0), 70_589, [{ code: 'no-edid' }]],
    ["are the panel's if it is blank", new Uint8Array(128), 70_589, [{ code: 'no-edid' }]],
  ])('%s', async (_, served, clockKHz, problems) => {
    const bench = await bringUp(chipDts(), { models: { [node]: { edid: served } } });
    expect(bench.output).toMatchObject({ state: 'on', mode: { clockKHz }, problems });
    await expectCleanClose(bench);
  });
});

test('fails, and is asleep again, if a write fails', async () => {
  const bench = openBench(chipDts());
  bench.host.injectFault(({ kind }) => kind === 'i2c');
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  expect(bench.trace.findLast(({ name }) => name === 'powerdown').value).toBe(0);
  await expectCleanClose(bench);
});

test('goes to sleep when the video fails to start', async () => {
  const bench = openBench(chipDts());
  bench.host.injectFault(({ kind, action }) => kind === 'source' && action === 'start');
  await bench.board.up();
  expect(bench.trace.findLast(({ name }) => name === 'powerdown')).toMatchObject({
    value: 0,
    phase: 'post-disable',
  });
  await expectCleanClose(bench);
});

describe('the model', () => {
  const wrong = (register, value) =>
    alteredWrites((bytes) => (bytes[0] === register ? [register, value] : bytes));
  const anotherEntry = alteredWrites(([register]) => [register, register === 0x85 ? 0 : 1]);

  test.each([
    ['a short reset', mistakes.shortDelay(10), 'short-delay'],
    ['a short boot', mistakes.shortDelay(90_000), 'short-delay'],
    ['a chip that is left asleep', mistakes.stuckGpio('powerdown', 0), 'unpowered-traffic'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 0), 'traffic-in-reset'],
    ['an entry that the chip lacks', wrong(0x85, 7), 'bad-frame'],
    ['two different entries', wrong(0x84, 0x03), 'wrong-order'],
    ['an EDID that is not shown', wrong(0x84, 0x0a), 'no-picture'],
    ['an entry of another size than the video', anotherEntry, 'wrong-video'],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-ptn3460', mistake);
    expect(await violationsOf(chipDts(), { drivers, busTime: false })).toContain(code);
  });

  test('stays dark for a driver that does nothing', async () => {
    const drivers = driversWithHooks('driver-ptn3460', { readEdid: undefined, preEnable() {} });
    expect(await violationsOf(chipDts(), { drivers })).toEqual(['no-picture']);
  });
});
