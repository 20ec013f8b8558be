import { parseDts } from '@firstlight/devicetree';
import { checkDriver } from '@firstlight/host-sim/check';
import { describe, expect, test } from 'vitest';
import { benchSource, expectCleanClose, link, openBoard } from '../../../test/support/bench.js';
import {
  alteredWrites,
  bridgeDts,
  bringUp,
  expectFailure,
  MODE,
  node,
  objectionsTo,
  replayBridge,
  testExample,
} from '../../../test/support/dp-bridge.js';
import { mistakes, workspaceDrivers, workspacePackages } from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { isLongRun } from '../../../test/support/long.js';
import { readRecording } from '../../../test/support/recording.js';

const FOLDER = 'driver-sn65dsi86';
const INTERRUPT = 'interrupts-extended = <&gpio 2 4>;';

/** A `refclkHz` of 0 is no clock, and one of null a clock without a rate. */
function boardDts({ address = 0x2c, refclkHz = 19_200_000, wires = '', output = '', ...options } = {}) {
  const clock = refclkHz ? `"fixed-clock"; clock-frequency = <${refclkHz}>` : '"bench,clocks"';
  return `/ { refclk: clock { #clock-cells = <0>; compatible = ${clock}; }; };
    ${bridgeDts({
      ...{ compatible: 'ti,sn65dsi86', address, supplies: ['vcca', 'vcc', 'vccio', 'vpll'], ...options },
      wires: `enable-gpios = <&gpio 0 0>; gpio-controller; #gpio-cells = <2>; #pwm-cells = <1>; ${wires}
        ${refclkHz === 0 ? '' : 'clocks = <&refclk>; clock-names = "refclk";'}`,
    })} &chip_1 { ${output} };`;
}

describe('the recordings', () => {
  const at =
    (...registers) =>
    ({ write }) =>
      registers.includes(write?.[0]);
  const options = {
    isAux: at(0x64, 0x74, 0x77, 0x78, 0x79, 0xf4),
    isPoll: (event) => event.read !== undefined && at(0x0a, 0x96)(event),
  };
  const read = (name) => readRecording(`sn65dsi86-${name}.json.gz`);
  const named = (phases, name) => phases.find(({ phase }) => phase === name);
  const run = (recording, board, more = {}) =>
    replayBridge(recording, {
      ...options,
      dts: boardDts({ refclkHz: recording.refclkHz ?? 0, ...board }),
      ...more,
    });

  test('1920x1080-no-refclk', () => run(read('1920x1080-no-refclk')));

  test('2160x1440-rate-table', () =>
    run(
      read('2160x1440-rate-table'),
      { output: 'data-lanes = <3 2 1 0>; lane-polarities = <1 0 0 1>;' },
      { dp: { failsTrainingAtMbps: [1620] } },
    ));

  test('edp-panel-1366x768', () => {
    const withoutPanelsHpd = (phases) => {
      for (const phase of phases) phase.events = phase.events.filter((event) => !at(0x5e)(event));
      const { events } = phases[0];
      events.splice(events.findIndex(options.isAux), Infinity, events.find(at(0x0a)));
    };
    return run(
      read('edp-panel-1366x768'),
      { address: 0x2d, output: 'data-lanes = <0 1>;' },
      { departures: { withoutPanelsHpd } },
    );
  });

  test('training-failure', () => {
    const departures = {
      'enable fails, so no disable follows': (phases) => {
        named(phases, 'enable').result = 'error';
        named(phases, 'disable').events = [];
      },
    };
    return run(
      read('training-failure'),
      { output: 'data-lanes = <0 1>;' },
      { departures, dp: { failsTrainingAtMbps: [1620, 2700] } },
    );
  });

  test('aux-errors', () => {
    const recording = read('aux-errors');
    recording.phases.unshift(read('pwm-gpio').phases[0]);
    return run(recording);
  });

  test('dp-monitor', () => {
    const act = {
      'hpd-enable': ({ host }) => host.unplug('DP-1'),
      interrupt: ({ host, argument }) =>
        void (argument === 'hpd=1' ? host.plug('DP-1', { edid }) : host.unplug('DP-1')),
      detect: ({ call }) => call((driver) => driver.detect()),
    };
    const recording = read('dp-monitor');
    const edid = Buffer.from(recording.sinkEdid, 'hex');
    return run(recording, { socket: true, wires: INTERRUPT }, { act, monitor: { bytes: edid, modes: [] } });
  });

  test('pwm-gpio', () => {
    const calling =
      (work) =>
      ({ call, argument }) =>
        call((driver) => work(driver, ...argument.match(/\d+/g).map(Number)));
    const output = calling(({ asGpio }, pin, level) => asGpio.output(pin, level));
    const act = {
      pwm: calling(({ asPwm }, periodNs, dutyNs, inverted, on) =>
        asPwm.apply(0, { periodNs, dutyNs, inverted: inverted === 1, enabled: on === 1 }),
      ),
      'gpio-output': output,
      'gpio-set': output,
      'gpio-get': calling(({ asGpio }, pin) => asGpio.get(pin)),
      'gpio-release': calling(({ asGpio }, pin) => asGpio.release(pin)),
    };
    return run(read('pwm-gpio'), {}, { act });
  });
});

testExample(FOLDER);

describe('the link', () => {
  test.each([
    ['<0>', 54_000, 8, 0x14, 1620, 1],
    ['<0>', 54_001, 8, 0x14, 2700, 4],
    ['<1 0>', 143_000, 6, 0x24, 1620, 1],
    ['<1 0>', 250_000, 8, 0x24, 5400, 7],
    ['<2 3 0 1>', 250_000, 8, 0x34, 2700, 4],
  ])(
    'on the lanes %s carries %i kHz at %i bits',
    async (lanes, clockKHz, bitsPerColor, count, rateMbps, code) => {
      const bench = await bringUp(boardDts({ output: `data-lanes = ${lanes};` }), {
        mode: { ...MODE, clockKHz },
        bitsPerColor,
      });
      expect([bench.output.state, bench.register(0x93), bench.register(0x94) >> 5]).toEqual([
        'on',
        count,
        code,
      ]);
      expect(bench.host.dpSink('eDP-1').link.rateMbps).toBe(rateMbps);
      await expectCleanClose(bench);
    },
  );

  test('that never trains fails the output with the rates tried, and the backlight stays off', async () => {
    const models = { 'edp-panel': { dp: { dpcd: { 0x001: 0x14 }, failsTrainingAtMbps: [2700, 5400] } } };
    const bench = openBoard(readExample(FOLDER), { models });
    await bench.board.up();
    const message = expect.stringContaining(
      '2 lanes: at 2700 Mb/s training failed, at 5400 Mb/s training failed',
    );
    expect(bench.board.outputs[0]).toMatchObject({
      state: 'failed',
      problems: [{ code: 'link-training-failed', message, remedy: expect.stringContaining('data-lanes') }],
    });
    expect(bench.trace.filter(({ op, on }) => op === 'backlight' && on)).toEqual([]);
    await expectCleanClose(bench);
  });

  test.each([
    [{ chip: { pllLockUs: Infinity } }, 'pll-not-locked', 'at 5400 Mb/s'],
    [{ chip: { trainingUs: Infinity }, dp: { dpcd: { 1: 6 } } }, 'link-training-failed', 'timed out'],
    [{ dp: { fault: ({ address }) => (address === 0x002 ? 'nack' : undefined) } }, 'aux-failed', '0x002'],
    [{ dp: { fault: ({ address }) => (address === 0x10a ? 'none' : undefined) } }, 'aux-failed', '0x10a'],
  ])('fails for %j with %s', async (options, code, words) =>
    expectFailure(await bringUp(boardDts(), options), code, words),
  );
});

test.each([
  [{ clockKHz: 13_999 }, {}, 'clock-too-low'],
  [{ clockKHz: 250_001 }, {}, 'clock-too-high'],
  [{ clockKHz: 180_001 }, { output: 'data-lanes = <0>;' }, 'link-too-slow'],
  [{ hbackPorch: 256 }, {}, 'timing-too-large'],
  [{ clockKHz: 162_163 }, { refclkHz: 0 }, 'no-pll-setting'],
  [{}, { refclkHz: 25_000_000 }, 'bad-property'],
  [{}, { output: 'data-lanes = <0 1 2>;' }, 'bad-property'],
  [{}, { output: 'data-lanes = <1 4>;' }, 'bad-property'],
  [{}, { output: 'data-lanes = <0 1>; lane-polarities = <1>;' }, 'bad-property'],
])('refuses a mode with %j on a board with %j', async (change, board, code) =>
  expectFailure(await bringUp(boardDts(board), { mode: { ...MODE, ...change } }), code),
);

test('refuses two DSI links', async () => {
  const second = `/ { soc { dsi@9000 { compatible = "bench,dsi"; reg = <0x9000 0x100>; port { dsi_b: endpoint {}; }; }; }; };
    &bridge { ports { port@0 { chip_b: endpoint@1 { reg = <1>; }; }; }; }; ${link('dsi_b', 'chip_b')}`;
  const { board } = await bringUp(boardDts() + second);
  expect(board.outputs.map(({ state }) => state)).not.toContain('on');
  expect(board.outputs[0].problems).toContainEqual(expect.objectContaining({ code: 'dual-dsi' }));
});

test.each([
  [{ refclkHz: 12_000_000 }, 76_420, 0, []],
  [{ refclkHz: 26_000_000 }, 76_420, 2, []],
  [{ refclkHz: null }, 76_420, 1, ['assumed-clock-rate']],
  [{ refclkHz: 0 }, 138_700, 2, []],
  [{ refclkHz: 0 }, 153_600, 4, []],
])('with %j, %i kHz gets the clock code %i', async (board, clockKHz, code, notes) => {
  const bench = await bringUp(boardDts(board), { mode: { ...MODE, clockKHz } });
  expect(bench.output).toMatchObject({ state: 'on', problems: notes.map((note) => ({ code: note })) });
  expect((bench.register(0x0a) >> 1) & 7).toBe(code);
  await expectCleanClose(bench);
});

describe('with a socket', () => {
  const dts = (wires = INTERRUPT) => boardDts({ socket: true, wires });
  const pass = ({ host, board }, us) => host.clock.delayUs(us).then(() => board.settled());

  test.each([INTERRUPT, ''])('finds the monitor at once, and follows the cable with "%s"', async (wires) => {
    const bench = await bringUp(dts(wires));
    expect(bench.output.state).toBe('on');
    for (const [act, state] of [
      ['unplug', 'disconnected'],
      ['plug', 'on'],
    ]) {
      bench.host[act]('DP-1');
      await pass(bench, 11e6);
      expect(bench.output.state).toBe(state);
    }
    await expectCleanClose(bench);
  });

  test('trains again when the monitor was away for a moment', async () => {
    const bench = await bringUp(dts());
    bench.host.unplug('DP-1');
    bench.host.plug('DP-1');
    await pass(bench, 1e6);
    expect([bench.output.state, bench.host.model(node).showsPicture]).toEqual(['on', true]);
    await expectCleanClose(bench);
  });

  test('gives a one-lane monitor a mode that fits, and the next monitor all its lanes', async () => {
    const bench = await bringUp(dts(), { dp: { dpcd: { 0x001: 0x06, 0x002: 0x81 } } });
    const { host, output, register } = bench;
    expect([output.state, register(0x93), output.mode.clockKHz <= 72_000]).toEqual(['on', 0x14, true]);
    host.unplug('DP-1');
    await pass(bench, 1e6);
    Object.assign(host.dpSink('DP-1').options.dpcd, { 0x001: 0x14, 0x002: 0x84 });
    host.plug('DP-1');
    await pass(bench, 1e6);
    expect([output.state, register(0x93), output.mode.clockKHz > 72_000]).toEqual(['on', 0x34, true]);
    await expectCleanClose(bench);
  });

  test('says that it cannot read an EDID without refclk', async () => {
    const { output } = await bringUp(boardDts({ socket: true, refclkHz: 0 }));
    expect(output.problems).toContainEqual(expect.objectContaining({ code: 'no-reference-clock' }));
  });

  test.runIf(isLongRun)('passes the checks', async () => {
    const driver = workspacePackages().find(({ name }) => name.endsWith(FOLDER));
    const board = parseDts(benchSource(dts()), { file: 'bench.dts' });
    const { checks } = await checkDriver(driver, { board, drivers: workspaceDrivers() });
    expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
  });
});

describe('its pins', () => {
  const PWM = { enabled: true, periodNs: 1e6, dutyNs: 5e5, inverted: false };
  const pwmOf = ({ register }) => [0xa0, 0xa1, 0xa2, 0xa3, 0xa4, 0xa5].map(register);

  test('without refclk, the PWM waits for the DSI clock', async () => {
    const bench = await bringUp(boardDts({ refclkHz: 0 }), { mode: { ...MODE, clockKHz: 162_000 } });
    await bench.output.off();
    await bench.call(({ asPwm }) => asPwm.apply(0, PWM));
    expect(bench.register(0xa5)).toBe(0);
    await bench.output.on();
    expect(pwmOf(bench)).toEqual([1, 0x77, 0x69, 0xbc, 0x34, 2]);
    await expectCleanClose(bench);
  });

  test('a period that is too long keeps its share', async () => {
    const bench = await bringUp(boardDts());
    await bench.call(({ asPwm }) => asPwm.apply(0, { ...PWM, periodNs: 4e9, dutyNs: 1e9 }));
    expect(pwmOf(bench)).toEqual([255, 0xff, 0xff, 0x00, 0x40, 2]);
  });

  test('lose their power in a suspend, and drive again after it', async () => {
    const bench = await bringUp(boardDts());
    const { call, board, register, host } = bench;
    await call(({ asGpio }) => asGpio.output(3, 1));
    await call(({ asPwm }) => asPwm.apply(0, PWM));
    await board.suspend();
    expect(host.model(node).isPowered).toBe(false);
    await board.resume();
    expect([0x5e, 0x5f, 0xa5].map(register)).toEqual([0x04, 0x90, 2]);
    await expectCleanClose(bench);
  });

  test.each([
    ['pin 0', ({ asGpio }) => asGpio.get(0), 'impossible-line'],
    ['pin 5', ({ asGpio }) => asGpio.output(5, 1), 'impossible-line'],
    ['a period of 50 ns', ({ asPwm }) => asPwm.apply(0, { ...PWM, periodNs: 50 }), 'bad-property'],
    ['a GPIO on the PWM', (it) => it.asPwm.apply(0, PWM).then(() => it.asGpio.input(4)), 'gpio-conflict'],
    ['the PWM on a GPIO', (it) => it.asGpio.input(4).then(() => it.asPwm.apply(0, PWM)), 'gpio-conflict'],
  ])('refuse %s', async (_, work, code) => {
    await expect((await bringUp(boardDts())).call(work)).rejects.toMatchObject({ code });
  });
});

const flipped = (register, bits = 2) =>
  alteredWrites((_, [at, value, ...rest]) => (at === register ? [at, value ^ bits, ...rest] : undefined));

test.each([
  ['a wrong porch', flipped(0x38), 'wrong-video: hfrontPorch: the registers give 138'],
  ['a wrong width', flipped(0x20), 'wrong-video: hactive'],
  ['a wrong sync polarity', flipped(0x2d, 0x80), 'wrong-video: hsync'],
  ['a wrong DSI clock', flipped(0x12), "wrong-video: the DSI clock's range"],
  ['wrong DSI lanes', flipped(0x10, 0x08), 'wrong-video: the DSI lanes'],
  ['a wrong lane map', flipped(0x59), 'wrong-video: the pins of lane 0'],
  ['too few lanes for the mode', flipped(0x93, 0x20), 'does not fit the link'],
  ['24 bits for a 6-bit panel', flipped(0x5b, 1), 'wrong-video: 24 bits'],
  ['a missing supply', mistakes.skippedSupply('vpll'), 'unpowered-traffic'],
  ['an early enable line', mistakes.shortDelay(100), 'short-delay: enable went to 1'],
  ['an early first transfer', mistakes.shortDelay(20), 'short-delay: an I2C transfer'],
  ['early video', mistakes.shortDelay(10_000), 'short-delay: video was switched on'],
])('the model notices %s', async (_, mistake, objection) => {
  expect(await objectionsTo(FOLDER, boardDts(), mistake, { bitsPerColor: 6 })).toContain(objection);
});

test.each([
  ['a wrong clock code', flipped(0x0a), 'aux-failed'],
  ["a panel that was not told of eDP's seed", flipped(0x64, 1), 'link-training-failed'],
])('the model gives no link for %s', async (_, mistake, code) =>
  expectFailure(await bringUp(boardDts({ refclkHz: 27_000_000 }), { folder: FOLDER, mistake }), code),
);
