import { Board } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { SimHost } from '@firstlight/host-sim';
import { expect, onTestFinished } from 'vitest';
import { workspaceDrivers } from './drivers.js';

/**
 * A SoC to hang chips on. Labels: `soc_out` and `dsi_out` (endpoints of `display` and `dsi`), `gpio`, `slow_gpio`
 * (cannot interrupt), `i2c`, `ddc`, `spi`, `pwm`, and `pmic_ldo` (a supply that the kernel keeps).
 */
export function benchSource(body) {
  return `/dts-v1/;
/ {
  model = "Test bench";
  #address-cells = <1>; #size-cells = <1>;
  soc {
    compatible = "simple-bus"; #address-cells = <1>; #size-cells = <1>; ranges;
    display: display-controller@1000 { compatible = "bench,lcdc"; reg = <0x1000 0x100>; port { soc_out: endpoint {}; }; };
    dsi: dsi@2000 {
      compatible = "bench,dsi"; reg = <0x2000 0x100>; #address-cells = <1>; #size-cells = <0>;
      port { dsi_out: endpoint {}; };
    };
    gpio: gpio@3000 {
      compatible = "bench,gpio"; reg = <0x3000 0x100>;
      gpio-controller; #gpio-cells = <2>; interrupt-controller; #interrupt-cells = <2>;
    };
    slow_gpio: gpio@4000 { compatible = "bench,gpio"; reg = <0x4000 0x100>; gpio-controller; #gpio-cells = <2>; };
    i2c: i2c@5000 {
      compatible = "bench,i2c"; reg = <0x5000 0x100>; #address-cells = <1>; #size-cells = <0>;
      pmic@70 { compatible = "bench,pmic"; reg = <0x70>; regulators { pmic_ldo: ldo1 {}; }; };
    };
    ddc: i2c@6000 { compatible = "bench,i2c"; reg = <0x6000 0x100>; #address-cells = <1>; #size-cells = <0>; };
    spi: spi@7000 { compatible = "bench,spi"; reg = <0x7000 0x100>; #address-cells = <1>; #size-cells = <0>; };
    pwm: pwm@8000 { compatible = "bench,pwm"; reg = <0x8000 0x100>; #pwm-cells = <3>; };
  };
};
${body}`;
}

/** A fixed regulator labelled `label`, switched by a line of `gpio`. */
export function rail(label, line, more = '') {
  return `/ { ${label}: regulator-${label} {
    compatible = "regulator-fixed"; regulator-name = "${label}"; gpio = <&gpio ${line} 0>; enable-active-high; ${more}
  }; };`;
}

/** Joins two labelled endpoints both ways. */
export function link(from, to) {
  return `&${from} { remote-endpoint = <&${to}>; }; &${to} { remote-endpoint = <&${from}>; };`;
}

/** A `ports` node whose endpoints are labelled `NAME_0`, `NAME_1` and so on. */
export function ports(name, numbers = [0, 1]) {
  const each = numbers.map(
    (number) => `port@${number} { reg = <${number}>; ${name}_${number}: endpoint {}; };`,
  );
  return `ports { #address-cells = <1>; #size-cells = <0>; ${each.join(' ')} };`;
}

/** A board in the simulator, closed when the test ends. `options` are those of both `SimHost` and `Board`. */
export function openBoard(tree, options = {}) {
  const host = new SimHost(options);
  const board = new Board(tree, { host, ...options, drivers: options.drivers ?? workspaceDrivers() });
  const trace = [];
  const problems = [];
  board.on('trace', (event) => trace.push(event));
  board.on('problem', (problem) => problems.push(problem));
  onTestFinished(() => board.close());
  return { board, host, trace, problems };
}

export function openBench(body, options = {}) {
  return openBoard(parseDts(benchSource(body), { file: 'bench.dts' }), options);
}

/** Closes the board, and expects no violation, nothing left on or open, and no supply that core had to release. */
export async function expectCleanClose({ board, host, problems }) {
  expect(await board.close()).toEqual([]);
  expect(host.violations).toEqual([]);
  expect(host.leftovers()).toEqual([]);
  expect(problems.filter(({ code }) => code === 'unbalanced-supply')).toEqual([]);
}

/** The codes of what the models object to in one up and down. */
export async function violationsOf(body, options = {}) {
  const { board, host } = openBench(body, options);
  await board.up();
  await board.close();
  return [...new Set(host.violations.map(({ code }) => code))];
}
