import { link, openBench, ports, rail } from '../../../test/support/bench.js';

export const MODE = {
  ...{ clockKHz: 71_100, hactive: 1280, hfrontPorch: 40, hsyncLen: 80, hbackPorch: 40 },
  ...{ vactive: 800, vfrontPorch: 3, vsyncLen: 10, vbackPorch: 10, hsync: 'high', vsync: 'high' },
};
export const node = '/soc/i2c@5000/bridge';

function timingNode(mode, deActive) {
  const axis = (
    name,
  ) => `${name}active = <${mode[`${name}active`]}>; ${name}sync-len = <${mode[`${name}syncLen`]}>;
    ${name}front-porch = <${mode[`${name}frontPorch`]}>; ${name}back-porch = <${mode[`${name}backPorch`]}>;
    ${name}sync-active = <${Number(mode[`${name}sync`] === 'high')}>;`;
  return `panel-timing { clock-frequency = <${mode.clockKHz * 1000}>; ${axis('h')} ${axis('v')} de-active = <${deActive}>; };`;
}

/** `pixels` are the marks of the panel's ports, one for each link. Without a `mapping`, the panel names no format. */
export function boardDts({
  compatible = 'ti,sn65dsi84',
  address = 0x2c,
  wires = 'enable-gpios = <&gpio 1 0>; vcc-supply = <&vcc>;',
  lanes = 4,
  pixels = [''],
  mapping = 'vesa-24',
  mode = MODE,
  deActive = 1,
} = {}) {
  const panelPorts = pixels.map(
    (mark, i) =>
      `port@${i} { reg = <${i}>; ${mark && `dual-lvds-${mark}-pixels;`} panel_${i}: endpoint {}; };`,
  );
  return `${rail('vcc', 0)}
    &i2c { bridge { compatible = "${compatible}"; reg = <${address}>; ${wires} ${ports('chip', [0, 2, 3])} }; };
    &chip_0 { data-lanes = <${Array.from({ length: lanes }, (_, i) => i + 1).join(' ')}>; };
    / { panel {
      compatible = "${mapping ? 'panel-lvds' : 'panel-dpi'}"; width-mm = <1>; height-mm = <1>; data-mapping = "${mapping}";
      ${timingNode(mode, deActive)}
      ports { #address-cells = <1>; #size-cells = <0>; ${panelPorts.join(' ')} };
    }; };
    ${link('dsi_out', 'chip_0')} ${pixels.map((_, i) => link(`chip_${i + 2}`, `panel_${i}`)).join(' ')}`;
}

export async function bringUp(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  const register = (address) => bench.host.model(node).registers[address];
  return { ...bench, output: bench.board.outputs[0], register };
}
