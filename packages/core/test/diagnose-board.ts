import { bridge, feed, installed, plan, port, sink } from './topology-boards.js';

export const TOP = `
  ${bridge('encoder', 'ti,tfp410', 'lcdc_out', 'dvi_in', 'powerdown-gpios = <&gpio 1 1>;')}
  ${sink('dvi', 'dvi-connector', 'encoder_out', 'digital;')}
  rail: rail { compatible = "regulator-fixed"; gpio = <&gpio2 1 0>; enable-active-high; };
  light: light { compatible = "pwm-backlight"; pwms = <&pwm 0 50000 0>; };
  gpio2: gpio@a000 { reg = <0xa000 4>; gpio-controller; #gpio-cells = <2>; };`;
export const REST = `
  ${feed('lcdc', 'encoder_in')} ${feed('lcdc2', 'panel_in')}
  &spi { panel: panel@0 {
    compatible = "tpo,td043mtea1"; reg = <0>; vcc-supply = <&rail>; backlight = <&light>; ${port('panel_in', 'lcdc2_out')}
  }; };`;
export const PANEL = '/soc/spi@3000/panel@0';

/** A sound board with two outputs, and one change to it. */
export const changed = (change: string, drivers = installed()) => plan(TOP, `${REST}\n${change}`, drivers);
export const allProblems = (result) => [
  ...result.outputs.flatMap(({ problems }) => problems),
  ...result.problems,
];
