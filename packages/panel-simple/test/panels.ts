import { link, openBench, rail } from '../../../test/support/bench.js';

export const node = '/panel';

export function panelDts(compatible, more = '') {
  return `${rail('vcc', 0, 'startup-delay-us = <500>;')}
    / {
      light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 2 0>; };
      panel {
        compatible = "${compatible}"; power-supply = <&vcc>; enable-gpios = <&gpio 1 0>; backlight = <&light>;
        ${more}
        port { panel_in: endpoint {}; };
      };
    };
    ${link('soc_out', 'panel_in')}`;
}

export async function lightPanel(compatible, more = '', options = {}) {
  const bench = openBench(panelDts(compatible, more), { busTime: false, ...options });
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

export const WVGA = {
  'clock-frequency': 33_260_500,
  hactive: 800,
  'hfront-porch': 40,
  'hsync-len': 128,
  'hback-porch': 88,
  vactive: 480,
  'vfront-porch': 10,
  'vsync-len': 2,
  'vback-porch': 33,
};

/** `true` is a boolean property, and `undefined` leaves one out. */
export function timingNode(properties) {
  const stated = Object.entries(properties).filter(([, value]) => value !== undefined);
  return `panel-timing { ${stated.map(([name, value]) => (value === true ? `${name};` : `${name} = <${value}>;`)).join(' ')} };`;
}
