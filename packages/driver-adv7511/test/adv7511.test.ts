import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { checkDriver } from '@firstlight/host-sim/check';
import { describe, expect, test } from 'vitest';
import {
  benchSource,
  expectCleanClose,
  link,
  ports,
  rail,
  violationsOf,
} from '../../../test/support/bench.js';
import {
  driversWithHooks,
  driversWithMistake,
  mistakes,
  workspaceDrivers,
  workspacePackages,
} from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import {
  alteredWrites,
  bringUp,
  exampleMonitor,
  INTERRUPT,
  pass,
  SOCKET,
  testCable,
  transmitterActs,
  withMonitor,
} from '../../../test/support/hdmi.js';
import { isLongRun } from '../../../test/support/long.js';
import { replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/hdmi';
const PD = 'pd-gpios = <&gpio 10 0>;';
const format = (colorspace, clock, depth = 8) =>
  `adi,input-depth = <${depth}>; adi,input-colorspace = "${colorspace}"; adi,input-clock = "${clock}";`;
const layout = (style, justification) =>
  `adi,input-style = <${style}>; adi,input-justification = "${justification}";`;
const lanes = (count) => `adi,dsi-lanes = <${count}>;`;
const maps = (...addresses) => `reg = <${addresses.join(' ')}>; reg-names = "main", "edid", "cec", "packet";`;
const RGB = format('rgb', '1x');
const EMBEDDED = `${format('yuv422', '1x')} ${layout(1, 'evenly')} adi,embedded-sync; adi,clock-delay = <(-400)>;`;

function chipDts(part, properties) {
  const isDsi = part.startsWith('753');
  const supplies = ['avdd', 'dvdd', 'pvdd', ...(isDsi ? ['a2vdd', 'v3p3', 'v1p2'] : ['bgvdd', 'dvdd-3v'])];
  return `${supplies.map((_, index) => rail(`rail${index}`, index)).join(' ')}
    &i2c { hdmi {
      compatible = "adi,adv${part}"; ${properties.includes('reg = ') ? '' : 'reg = <0x39>;'} ${properties}
      ${supplies.map((name, index) => `${name}-supply = <&rail${index}>;`).join(' ')} ${ports('chip')}
    }; };
    ${link(isDsi ? 'dsi_out' : 'soc_out', 'chip_0')}`;
}

describe('the recordings', () => {
  /** Each register's last value, by "address:register". Flags and the EDID's segment are no part of the set-up. */
  function lastValues(events) {
    const values = {};
    for (const { addr, write: [first, ...bytes] = [] } of events)
      for (const [index, byte] of bytes.entries()) values[`${addr}:${first + index}`] = byte;
    return Object.fromEntries(Object.entries(values).filter(([key]) => !/:(150|151|196)$/.test(key)));
  }

  test.each([
    ['adv7511-1920x1080-hdmi', RGB + PD + INTERRUPT],
    ['adv7511-1920x1080p24-yuv422-embedded', EMBEDDED + INTERRUPT],
    ['adv7511-edid-hpd', RGB + PD + INTERRUPT],
    ['adv7511-four-block-edid', RGB + PD + INTERRUPT],
    ['adv7511-polled-replug', RGB],
    ['adv7513-1024x768-dvi', RGB + maps(0x3d, 0x4d, 0x2d, 0x5d)],
    ['adv7533-1024x768-2lane-dvi-no-generator', `${lanes(2)} adi,disable-timing-generator;`],
    ['adv7533-1280x720p50-4lane-hdmi', lanes(4) + PD + INTERRUPT],
    ['adv7535-1024x768-2lane-dvi', `${lanes(2)} reg = <0x3d>;`],
    ['adv7535-1920x1080-4lane-hdmi', lanes(4) + maps(0x3d, 0x3e, 0x3c, 0x3f) + INTERRUPT],
    ['adv7535-edid-hpd', lanes(4) + maps(0x3d, 0x3e, 0x3c, 0x3f) + INTERRUPT],
  ])('%s, by the registers after enable', async (name, properties) => {
    const { recording, edid, monitor } = withMonitor(name);
    const acts = transmitterActs(edid);
    let lit;
    const { trace } = await replay(recording, {
      ...{ dts: chipDts(recording.compatible.slice(7), properties), node, edid, monitor },
      reduce: (events) => events.filter(({ op }) => op !== 'i2c'),
      act: {
        ...acts,
        detect(context) {
          if (context.phase.afterReplug) for (const move of ['unplug', 'plug']) context.host[move](node);
          return acts.detect(context);
        },
        disable({ host }) {
          const { registers, dsiRegisters, showsPicture, chip } = host.model(node);
          lit = { main: registers.slice(), dsi: dsiRegisters.slice(), showsPicture, link: chip.input.dsi };
        },
      },
      departures: {
        'removal raises pd first': (phases) =>
          properties.includes(PD) &&
          phases.at(-1).events.unshift({ op: 'gpio', name: 'pd', index: 0, value: 1 }),
        'a cable that is back by the next poll is connected': (phases) =>
          name.endsWith('replug') &&
          Object.assign(
            phases.find(({ result }) => result === 'disconnected'),
            { result: 'connected', afterReplug: true },
          ),
      },
    });
    if (!recording.mode) return;

    const enable = recording.phases.findIndex(({ phase }) => phase === 'enable');
    const events = recording.phases.slice(0, enable + 1).flatMap((phase) => phase.events);
    const wanted = lastValues(events);
    const main = events.find(({ op }) => op === 'i2c').addr;
    const held = (key) => {
      const [address, register] = key.split(':').map(Number);
      return [key, (address === main ? lit.main : lit.dsi)[register]];
    };
    expect(Object.fromEntries(Object.keys(wanted).map(held))).toEqual(wanted);
    // Linux leaves out a write that changes nothing, so whatever else we write has to be the value after a reset.
    const atReset = {
      0x1c: 0,
      0x1e: 0x1c,
      0x22: 0x04,
      0x28: 0,
      0x2a: 0x04,
      0x2c: 0x08,
      0x2e: 0x1b,
      0x4a: 0x80,
      0xaf: 0x14,
    };
    const further = Object.keys(lastValues(trace)).filter(
      (key) => !(key in wanted) && key !== `${main}:${0x94}`,
    );
    expect(further.map(held)).toEqual(further.map((key) => [key, atReset[key.split(':')[1]] ?? 0]));
    expect(lit.showsPicture).toBe(true);
    if (recording.dsiAttach) expect(recording.dsiAttach[0]).toMatchObject(lit.link);
  });
});

const DSI_BOARD = chipDts('7535', lanes(4) + PD + INTERRUPT) + SOCKET;
const dsiTree = () => parseDts(benchSource(DSI_BOARD), { file: 'bench.dts' });

test.each([
  ['the example', () => readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url)))],
  ['an ADV7535', dsiTree],
])('%s lights, and recovers from the failure of any one operation', (_, tree) =>
  expectRecoveryFromEachFault(tree),
);

test.runIf(isLongRun)("an ADV7535, which is not on the package's example, passes check-driver", async () => {
  const driver = workspacePackages().find(({ name }) => name === '@firstlight/driver-adv7511');
  const { checks } = await checkDriver(driver, { board: dsiTree(), drivers: workspaceDrivers() });
  expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
});

describe.each([
  ['7511w', RGB],
  ['7535', lanes(4)],
])('an ADV%s', (part, properties) => {
  testCable(
    node,
    (more) => chipDts(part, properties + more),
    ({ registers }) => registers[0xaf] === 0x16,
  );
});

test('is silent on its bus while it waits for an interrupt', async () => {
  const bench = await bringUp(chipDts('7511', RGB + INTERRUPT));
  bench.trace.length = 0;
  await pass(bench, 60_000);
  expect(bench.trace).toEqual([]);
});

test('reads all of a long EDID again while the output is on', async () => {
  const { edid } = withMonitor('adv7511-four-block-edid');
  const bench = await bringUp(chipDts('7511', RGB), { edid });
  await bench.output.refresh();
  await bench.output.refresh();
  expect(bench.output.monitor.bytes).toEqual(edid);
  const segments = bench.trace.filter(({ addr, write }) => addr === 0x39 && write[0] === 0xc4);
  expect(segments.slice(-3).map(({ write }) => write[1])).toEqual([1, 0, 1]);
});

test.each([
  [format('yuv444', '1x', 12), { 0x15: 0, 0x16: 0x28, 0x48: 0x10, 0x18: 0xc7 }],
  [format('rgb', 'dd', 10) + layout(2, 'right'), { 0x15: 5, 0x16: 0x14, 0x48: 0x08, 0x18: 0x46 }],
  [format('yuv422', '2x') + layout(3, 'left'), { 0x15: 3, 0x16: 0x3c, 0x48: 0x10 }],
  [`${format('yuv422', 'ddr') + layout(1, 'evenly')} adi,embedded-sync;`, { 0x15: 8, 0x17: 0 }],
  [`${RGB + layout(9, 'ignored')} adi,clock-delay = <1600>;`, { 0x16: 0x38, 0xba: 0xe0 }],
  [`${RGB} adi,clock-delay = <(-1200)>;`, { 0xba: 0x00 }],
])('takes %s', async (properties, values) => {
  const bench = await bringUp(chipDts('7511', properties));
  expect({ ...bench.host.model(node).registers }).toMatchObject(values);
  await expectCleanClose(bench);
});

test.each([
  ['7511', EMBEDDED],
  ['7533', lanes(2)],
  ['7533', lanes(3)],
  ['7535', lanes(3)],
])('an ADV%s with %s shows each mode that it offers', async (part, properties) => {
  const bench = await bringUp(chipDts(part, properties), { edid: exampleMonitor('hdmi-4k') });
  expect(bench.output.modes.length).toBeGreaterThan(2);
  for (const timing of bench.output.modes)
    await bench.output.setMode({ width: timing.hactive, height: timing.vactive, timing });
  await expectCleanClose(bench);
});

test.each([
  ['7533', 4, 'at most 80000 kHz'],
  ['7535', 3, 'at most 111375 kHz on 3 DSI lanes'],
])('an ADV%s on %i lanes refuses 1080p60, and names a mode that passes', async (part, count, limit) => {
  const { output } = await bringUp(chipDts(part, lanes(count)));
  const refusal = {
    code: 'clock-too-high',
    message: expect.stringMatching(`${limit}; the nearest mode that passes`),
  };
  await expect(output.setMode('1920x1080@60')).rejects.toMatchObject(refusal);
});

test.each([
  ['7535', lanes(4), { hfrontPorch: 2911 }, 'on'],
  ['7535', lanes(4), { hfrontPorch: 2912 }, 'timing-too-large'],
  ['7511', EMBEDDED, { hfrontPorch: 8191, vfrontPorch: 1022 }, 'on'],
  ['7511', EMBEDDED, { vfrontPorch: 1023 }, 'timing-too-large'],
])('an ADV%s with %s and %j: %s', async (part, properties, figures, outcome) => {
  const bench = await bringUp(chipDts(part, properties), { models: { [node]: { ddc: 'error' } } });
  const timing = { ...bench.output.mode, hsyncLen: 80, hbackPorch: 80, ...figures };
  const setting = bench.output.setMode({ width: 1024, height: 768, timing });
  expect(
    await setting.then(
      () => bench.output.state,
      ({ code }) => code,
    ),
  ).toBe(outcome);
  await expectCleanClose(bench);
});

test.each([
  ['7533', '', 'missing-property'],
  ['7533', lanes(1), 'bad-property'],
  ['7511', format('rgb', '1x', 9), 'bad-property'],
  ['7511', format('constructor', '1x'), 'bad-property'],
  ['7511', format('yuv422', '1x'), 'missing-property'],
  ['7511', `${RGB} adi,clock-delay = <(-1201)>;`, 'bad-property'],
  ['7511', RGB + maps(0x39, 0x3c, 0x3c, 0x38), 'bad-property'],
])('an ADV%s with "%s" moves no pin', async (part, properties, code) => {
  const { output, trace } = await bringUp(chipDts(part, properties));
  expect([output.problems.map((problem) => problem.code), trace]).toEqual([
    expect.arrayContaining([code]),
    [],
  ]);
});

test('does not write its DSI map to another chip at the default address', async () => {
  const other = '&i2c { oled@3c { compatible = "test,oled"; reg = <0x3c>; }; };';
  const { output, trace } = await bringUp(chipDts('7535', lanes(4)) + other);
  expect([output.problems.map(({ code }) => code), trace]).toEqual([
    expect.arrayContaining(['address-conflict']),
    [],
  ]);
  await expectCleanClose(await bringUp(chipDts('7535', lanes(4) + maps(0x39, 0x3f, 0x2c, 0x38)) + other));
});

describe('the model', () => {
  const wrong = (address, register, value, index = 1) =>
    alteredWrites((bytes, to) =>
      to === address && bytes[0] === register ? bytes.with(index, value) : bytes,
    );
  const PARALLEL = chipDts('7511', EMBEDDED + PD);

  test.each([
    ['a short pulse on pd', PARALLEL, mistakes.shortDelay(5000), 'short-delay'],
    ['a pd that stays high', PARALLEL, mistakes.stuckGpio('pd', 1), 'traffic-in-reset'],
    ['a missing bgvdd', PARALLEL, mistakes.skippedSupply('bgvdd'), 'unpowered-traffic'],
    ['a wrong fixed value', PARALLEL, wrong(0x39, 0x9d, 0), 'no-picture'],
    ['a wrong input ID', PARALLEL, wrong(0x39, 0x15, 1), 'no-picture'],
    ['a matrix that is left off', PARALLEL, wrong(0x39, 0x18, 0x47), 'no-picture'],
    ['a wrong length of an embedded sync', PARALLEL, wrong(0x39, 0x30, 6, 5), 'no-picture'],
    ['a wrong sync polarity', PARALLEL, wrong(0x39, 0x17, 0x20), 'no-picture'],
    ['DVI for an HDMI monitor', PARALLEL, wrong(0x39, 0xaf, 0x14), 'no-picture'],
    ['a wrong infoframe', PARALLEL, wrong(0x39, 0x52, 0, 3), 'no-picture'],
    ['a missing v1p2', DSI_BOARD, mistakes.skippedSupply('v1p2'), 'unpowered-traffic'],
    ['a wrong porch', DSI_BOARD, wrong(0x3c, 0x2d, 0x90), 'wrong-video'],
    ['a wrong lane count', DSI_BOARD, wrong(0x3c, 0x1c, 0x30), 'wrong-lanes'],
    ['a wrong divider', DSI_BOARD, wrong(0x3c, 0x16, 0x20), 'wrong-lanes'],
    ['a generator that is not restarted', DSI_BOARD, wrong(0x3c, 0x27, 0xcb), 'no-picture'],
  ])('catches %s', async (_, dts, mistake, code) => {
    const drivers = driversWithMistake('driver-adv7511', mistake);
    expect(await violationsOf(dts, { drivers, busTime: false })).toContain(code);
  });

  test.each([
    ['parallel', PARALLEL],
    ['DSI', DSI_BOARD],
  ])('of a %s part stays dark if enable does nothing', async (_, dts) => {
    const drivers = driversWithHooks('driver-adv7511', { enable() {} });
    expect(await violationsOf(dts, { drivers })).toEqual(['no-picture']);
  });

  test('forgets its set-up when the cable is pulled without the override', async () => {
    const drivers = driversWithMistake('driver-adv7511', wrong(0x39, 0xd6, 0));
    const { host } = await bringUp(PARALLEL, { drivers });
    const { registers } = host.model(node);
    expect([registers[0x41], registers[0x15]]).toEqual([0x10, 2]);
    host.unplug(node);
    expect([registers[0x41], registers[0x15]]).toEqual([0x50, 0]);
  });
});
