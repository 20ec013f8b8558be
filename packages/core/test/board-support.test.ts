import { parseDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, rail } from '../../../test/support/bench.js';
import { chainSource, openFakes } from '../../../test/support/fakes.js';
import { brightnessTable } from '../src/runtime/builtin/brightness-levels.js';

function openPanels(support, first, second = undefined) {
  const other = second === undefined ? '' : chainSource(1, () => second, { from: 'dsi_out', prefix: 'f' });
  const bench = openFakes(`${support} ${chainSource(1, () => first)} ${other}`, {
    busTime: false,
    needs: { vcc: 'supply:vcc', light: 'backlight' },
    define: ({ vcc, light }) => ({
      preEnable: () => vcc.enable(),
      enable: () => light.enable(),
      disable: () => light.disable(),
      postDisable: () => vcc.disable(),
    }),
  });
  /** What the regulators and backlights have done since the last call. */
  const actions = () =>
    bench.trace
      .splice(0)
      .filter(({ node, op }) => !/^\/(e0|f0)/.test(node) && op !== 'video')
      .map((event) => {
        const what = {
          gpio: event.value,
          delay: `wait ${event.us}`,
          supply: `${event.name} ${event.on}`,
          pwm: `pwm ${event.enabled} ${event.dutyNs}`,
        };
        return `${event.node.replace(/^\/(regulator-)?/, '')}: ${what[event.op]}`;
      });
  return { ...bench, actions };
}

describe('a fixed regulator', () => {
  test('comes on after its parent, with both start-up delays, and goes off before it', async () => {
    const support =
      rail('a', 0, 'startup-delay-us = <100>;') +
      rail('b', 1, 'vin-supply = <&a>; startup-delay-us = <5>; regulator-enable-ramp-delay = <70>;');
    const bench = openPanels(support, 'vcc-supply = <&b>;');
    await bench.board.up();
    expect(bench.actions()).toEqual([
      'a: 0',
      'b: 0',
      'a: 1',
      'a: wait 100',
      'b: vin true',
      'b: 1',
      'b: wait 70',
    ]);
    await expectCleanClose(bench);
    expect(bench.actions()).toEqual(['b: 0', 'a: 0', 'b: vin false']);
  });

  test('waits out what is left of its off time, counted from probe too', async () => {
    const { board, host, actions } = openPanels(
      rail('a', 0, 'off-on-delay-us = <1000>;'),
      'vcc-supply = <&a>;',
    );
    await board.up();
    await board.outputs[0].off();
    await host.clock.delayUs(400);
    await board.outputs[0].on();
    expect(actions()).toEqual(['a: 0', 'a: wait 1000', 'a: 1', 'a: 0', 'a: wait 600', 'a: 1']);
  });

  test('counts its users', async () => {
    const { board, actions } = openPanels(rail('a', 0), 'vcc-supply = <&a>;', 'vcc-supply = <&a>;');
    await board.up();
    await board.outputs[0].off();
    expect(actions()).toEqual(['a: 0', 'a: 1']);
    await board.outputs[1].off();
    expect(actions()).toEqual(['a: 0']);
  });

  test('keeps a line that it shares active while either regulator is on', async () => {
    const bench = openPanels(rail('a', 0) + rail('b', 0), 'vcc-supply = <&a>;', 'vcc-supply = <&b>;');
    const isOn = () => bench.host.leftovers().some(({ code }) => code === 'left-powered');
    await bench.board.up();
    await bench.board.outputs[0].off();
    expect(isOn()).toBe(true);
    await bench.board.outputs[1].off();
    expect(isOn()).toBe(false);
    await expectCleanClose(bench);
  });

  test('that is always on starts at 1, and neither it nor its parent is ever switched off', async () => {
    const bench = openPanels(
      rail('a', 0, 'regulator-boot-on;') + rail('b', 1, 'vin-supply = <&a>; regulator-always-on;'),
      'vcc-supply = <&b>;',
    );
    await bench.board.up();
    await expectCleanClose(bench);
    expect(bench.actions().filter((action) => /: [01]$/.test(action))).toEqual(['a: 1', 'b: 1']);
  });

  test('that feeds one which is always on has no off pulse at probe', async () => {
    const bench = openPanels(
      rail('a', 0) + rail('b', 1, 'vin-supply = <&a>; regulator-always-on;'),
      'vcc-supply = <&b>;',
    );
    await bench.board.up();
    await expectCleanClose(bench);
    expect(bench.actions().filter((action) => /: [01]$/.test(action))).toEqual(['a: 1', 'b: 1']);
  });

  test('that is on at boot goes off with its first user', async () => {
    const bench = openPanels(
      rail('a', 0, 'regulator-boot-on; startup-delay-us = <9>;'),
      'vcc-supply = <&a>;',
    );
    await bench.board.up();
    await expectCleanClose(bench);
    expect(bench.actions()).toEqual(['a: 1', 'a: wait 9', 'a: 0']);
  });

  test('releases its parent when its own line fails', async () => {
    const bench = openPanels(rail('a', 0, 'vin-supply = <&pmic_ldo>;'), 'vcc-supply = <&a>;');
    await bench.board.bind('/e0');
    const mend = bench.host.injectFault(({ kind }) => kind === 'gpio');
    await bench.board.up();
    mend();
    expect(bench.board.outputs[0].problems[0]).toMatchObject({ code: 'bus-error', node: '/regulator-a' });
    await expectCleanClose(bench);
  });

  test('tries again at removal if switching off failed', async () => {
    const bench = openPanels(rail('a', 0), 'vcc-supply = <&a>;');
    await bench.board.up();
    const mend = bench.host.injectFault(({ kind }) => kind === 'gpio');
    await expect(bench.board.outputs[0].off()).rejects.toMatchObject({ code: 'bus-error' });
    mend();
    await expectCleanClose(bench);
  });

  test('in a circle is an error, not a wait', async () => {
    const { board, trace } = openPanels(
      rail('a', 0, 'vin-supply = <&b>;') + rail('b', 1, 'vin-supply = <&a>;'),
      'vcc-supply = <&a>;',
    );
    await board.up();
    expect(board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'dependency-cycle' }] });
    expect(trace).toEqual([]);
  });
});

describe('a PWM backlight', () => {
  const light = (properties) =>
    `/ { light: light { compatible = "pwm-backlight"; pwms = <&pwm 0 50000 0>; ${properties} }; };`;
  const table = (properties, periodNs = 50_000) =>
    brightnessTable(parseDts(`/dts-v1/; / { ${properties} };`).root, periodNs);

  test.each([
    ['0 10 255', [0, 392, 980, 1372, 1960, 13_921, 25_882, 37_843, 50_000]],
    ['255 0', [0, 37_647, 25_098, 12_549, 0]],
  ])('interpolates %s', async (levels, duties) => {
    const { board, trace } = openPanels(
      light(
        `brightness-levels = <${levels}>; num-interpolated-steps = <4>; default-brightness-level = <99>;`,
      ),
      'backlight = <&light>;',
    );
    await board.up();
    const { dimmer } = board.outputs[0];
    expect(await dimmer.get('brightness')).toBe(duties.length - 1);
    trace.length = 0;
    for (const brightness of duties.keys()) await dimmer.set('brightness', brightness);
    expect(trace.map(({ dutyNs }) => dutyNs)).toEqual(duties);
  });

  test.each([
    [50_000, [3125, 2, 177, 9202, 49_957]],
    [5_000_000, [4096, 153, 13_504, 920_868, 4_996_796]],
  ])('makes a perceptual table for a period of %i ns', (periodNs, figures) => {
    const { levels, initial } = table('', periodNs);
    expect([levels.length, levels[1], levels[100], levels[initial], levels.at(-1)]).toEqual(figures);
  });

  test.each([
    ['brightness-levels = <0 0>; default-brightness-level = <1>;', 'bad-property'],
    ['brightness-levels = <0 9>;', 'missing-property'],
    [
      'brightness-levels = <0 9>; default-brightness-level = <1>; num-interpolated-steps = <0xffffffff>;',
      'bad-property',
    ],
  ])('refuses %s', (properties, code) => {
    expect(() => table(properties)).toThrow(expect.objectContaining({ code }));
  });

  test('switches PWM, power and enable in order, with its delays', async () => {
    const properties = `brightness-levels = <0 1 2>; default-brightness-level = <1>; power-supply = <&pmic_ldo>;
      enable-gpios = <&gpio 0 0>; post-pwm-on-delay-ms = <2>; pwm-off-delay-ms = <3>;`;
    const bench = openPanels(light(properties), 'backlight = <&light>;');
    await bench.board.up();
    expect(bench.actions()).toEqual(
      ['0', 'pwm true 25000', 'power true', 'wait 2000', '1'].map((each) => `light: ${each}`),
    );
    await bench.board.outputs[0].off();
    expect(bench.actions()).toEqual(
      ['0', 'wait 3000', 'power false', 'pwm false 0'].map((each) => `light: ${each}`),
    );
    await bench.board.outputs[0].dimmer.set('brightness', 0);
    await bench.board.outputs[0].on();
    expect(bench.actions()).toEqual([]);
    await expectCleanClose(bench);
  });

  test('keeps its PWM running at 0 where nothing else can cut the light, until removal', async () => {
    const { board, actions } = openPanels(light(''), 'backlight = <&light>;');
    await board.up();
    await board.outputs[0].off();
    expect(actions().at(-1)).toBe('light: pwm true 0');
    await board.close();
    expect(actions()).toEqual(['light: pwm false 0']);
  });
});

test('a GPIO backlight follows its panel', async () => {
  const bench = openPanels(
    '/ { light: light { compatible = "gpio-backlight"; gpios = <&gpio 0 1>; default-on; }; };',
    'backlight = <&light>;',
  );
  await bench.board.up();
  await bench.board.outputs[0].off();
  expect(bench.actions()).toEqual(['light: 0', 'light: 1', 'light: 0']);
  await expectCleanClose(bench);
});

test("any other backlight is the kernel's, and can be dimmed too", async () => {
  const bench = openPanels('/ { light: light { compatible = "led-backlight"; }; };', 'backlight = <&light>;');
  await bench.board.up();
  await bench.board.outputs[0].dimmer.set('brightness', '0x10');
  expect(await bench.board.outputs[0].dimmer.get('brightness')).toBe(16);
  await expectCleanClose(bench);
});

test('a panel and its backlight may share their enable line, which is active while either wants it', async () => {
  const light = '/ { light: light { compatible = "gpio-backlight"; gpios = <&gpio 0 0>; }; };';
  const bench = openFakes(light + chainSource(1, () => 'backlight = <&light>; enable-gpios = <&gpio 0 0>;'), {
    needs: { line: 'gpio:enable', light: 'backlight' },
    define: ({ line, light }) => ({
      preEnable: () => line.output(1),
      enable: () => light.enable(),
      disable: () => light.disable(),
      postDisable: async () => {
        expect(await line.get()).toBe(1);
        await line.set(0);
        expect(await line.get()).toBe(0);
      },
    }),
  });
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('on');
  await expectCleanClose(bench);
});

test.each([
  ['taken to be on if a backlight has taken its line', 0, 'on'],
  ['an error otherwise', 1, 'failed'],
])('a disabled regulator is %s', async (_, line, state) => {
  const light = `/ { light: light { compatible = "gpio-backlight"; gpios = <&gpio ${line} 0>; }; };`;
  const { board } = openPanels(
    rail('a', 0, 'status = "disabled";') + light,
    'vcc-supply = <&a>; backlight = <&light>;',
  );
  await board.up();
  expect(board.outputs[0]).toMatchObject({ state, problems: [{ code: 'supply-disabled' }] });
});
