import { parseDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { benchSource } from '../../../test/support/bench.js';
import { parentBus } from '../src/plan/wiring/bus.js';
import { findClock } from '../src/plan/wiring/clock.js';
import { findGpio, findInterrupt } from '../src/plan/wiring/gpio.js';
import { findPwm } from '../src/plan/wiring/pwm.js';

const user = (properties, more = '') =>
  parseDts(benchSource(`/ { user { ${properties} }; ${more} };`)).find('/user');
const badReference = expect.objectContaining({ code: 'bad-reference' });

describe('a GPIO', () => {
  test.each([
    [
      'x-gpios = <&gpio 1 0>; x-gpio = <&gpio 2 0>;',
      'x',
      0,
      { line: 1, activeLow: false, drive: 'push-pull' },
    ],
    ['x-gpio = <&gpio 2 1>;', 'x', 0, { line: 2, activeLow: true }],
    ['gpios = <0>, <&gpio 3 0x16>;', '', 1, { line: 3, drive: 'open-drain', bias: 'pull-up' }],
    ['gpio = <&gpio 3 0x22>;', '', 0, { drive: 'open-source', bias: 'pull-down' }],
    ['x-gpios = <&gpio 3 0x44>;', 'x', 0, { drive: 'push-pull', bias: 'none' }],
    ['x-gpios = <&banks 2 5 1>;', 'x', 0, { line: 69, activeLow: true }],
    ['compatible = "regulator-fixed"; gpio = <&gpio 1 0>;', '', 0, { activeLow: true }],
    ['compatible = "regulator-fixed"; gpio = <&gpio 1 1>; enable-active-high;', '', 0, { activeLow: false }],
    ['compatible = "himax,hx8357"; gpios-reset = <&gpio 1 0>;', 'reset', 0, { activeLow: true }],
    ['cs-gpios = <&gpio 1 0>; chip@0 { reg = <0>; };', 'cs', 0, { activeLow: true }],
    ['cs-gpios = <&gpio 1 1>; chip@0 { reg = <0>; spi-cs-high; };', 'cs', 0, { activeLow: false }],
  ])('in %s', (properties, name, index, spec) => {
    expect(
      findGpio(user(properties, 'banks: banks { gpio-controller; #gpio-cells = <3>; };'), name, index).spec,
    ).toMatchObject(spec);
  });

  test('is absent in a hole, and past the end', () => {
    const node = user('gpios = <0>, <&gpio 3 0>;');
    expect([findGpio(node, '', 0), findGpio(node, '', 2)]).toEqual([undefined, undefined]);
  });

  test.each(['gpios = <0x999 1 0>;', 'gpios = <&gpio 1>;', 'gpios = <&i2c 1 0>;'])(
    'is refused in %s',
    (properties) => {
      expect(() => findGpio(user(properties), '')).toThrow(badReference);
    },
  );

  test.each([
    ['gpio-map-mask = <0xf 0>; gpio-map-pass-thru = <0 1>;', { line: 7, activeLow: true }],
    ['gpio-map-mask = <0xf 0>;', { line: 7, activeLow: false }],
    ['', undefined],
  ])('goes through a nexus with "%s"', (rules, spec) => {
    const nexus = `conn: conn { #gpio-cells = <2>; gpio-map = <2 0 &off 1 0>, <2 0 &gpio 7 0>; ${rules} };
      off: off { #gpio-cells = <2>; status = "disabled"; };`;
    expect(findGpio(user('gpios = <&conn 2 1>;', nexus), '')?.spec).toEqual(
      spec && expect.objectContaining(spec),
    );
  });

  test('is refused in a circle of nexus nodes', () => {
    const node = user(
      'gpios = <&conn 2 0>;',
      'conn: conn { #gpio-cells = <2>; gpio-map = <2 0 &conn 2 0>; };',
    );
    expect(() => findGpio(node, '')).toThrow(badReference);
  });

  test('takes its polarity from behind a delay node', () => {
    const node = user(
      'gpios = <&rc 1 130 20>;',
      'rc: rc { compatible = "gpio-delay"; #gpio-cells = <3>; gpios = <0>, <&gpio 9 1>; };',
    );
    expect(findGpio(node, '')).toMatchObject({
      spec: { line: 9, activeLow: true },
      delay: { riseUs: 130, fallUs: 20 },
    });
  });
});

test('an interrupt is a line only if it arrives on a GPIO', () => {
  expect(findInterrupt(user('interrupt-parent = <&gpio>; interrupts = <4 8>;')).spec).toMatchObject({
    line: 4,
    activeLow: true,
  });
  expect(findInterrupt(user('interrupts-extended = <&gpio 5 1>;')).spec).toMatchObject({
    line: 5,
    activeLow: false,
  });
  expect(
    findInterrupt(user('interrupts-extended = <&gic 0 5 1>;', 'gic: gic { #interrupt-cells = <3>; };')),
  ).toBeUndefined();
});

test('a device on a bus extension is on the real bus, and a circle of extensions is refused', () => {
  const inner = user(
    'i2c-parent = <&outer>; chip@1 { reg = <1>; };',
    'outer: outer { i2c-parent = <&i2c>; };',
  );
  expect(parentBus(inner.child('chip@1'), 'i2c').path).toBe('/soc/i2c@5000');
  const circle = user(
    'i2c-parent = <&outer>; chip@1 { reg = <1>; };',
    'outer: outer { i2c-parent = <&outer>; };',
  );
  expect(() => parentBus(circle.child('chip@1'), 'i2c')).toThrow(badReference);
});

test.each([
  ['<&pwm 2 50000 1>', { channel: 2, periodNs: 50_000, inverted: true }],
  ['<&lone 50000>', { channel: 0, periodNs: 50_000 }],
  ['<&lone 1>', { channel: 1 }],
])('pwms = %s', (cells, pwm) => {
  expect(findPwm(user(`pwms = ${cells};`, 'lone: lone { #pwm-cells = <1>; };'))).toMatchObject(pwm);
});

test.each([
  ['clocks = <&osc>;', 24_000_000],
  ['clocks = <&half>;', 12_000_000],
  [
    'clocks = <&ccu 3>; assigned-clocks = <&ccu 2>, <&ccu 3>; assigned-clock-rates = <1>, <25000000>;',
    25_000_000,
  ],
  ['clocks = <&ccu 3>;', undefined],
])('the clock rate of %s', (properties, rateHz) => {
  const clocks = `osc: osc { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <24000000>; };
    half: half { compatible = "fixed-factor-clock"; #clock-cells = <0>; clocks = <&osc>; clock-div = <2>; };
    ccu: ccu { #clock-cells = <1>; };`;
  expect(findClock(user(`${properties} clock-names = "refclk";`, clocks), 'refclk').rateHz).toBe(rateHz);
});
