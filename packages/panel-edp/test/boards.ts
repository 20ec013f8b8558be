import { buildEdid } from '@firstlight/host-sim';
import { link, openBench, rail } from '../../../test/support/bench.js';

export const LIGHT = 'backlight = <&light>;';
export const ATNA = '"samsung,atna45af01", "samsung,atna33xc20"';
export const ATNA_ENABLE = 'enable-gpios = <&gpio 1 0>;';
export const WXGA = {
  clockKHz: 69_300,
  hactive: 1366,
  hfrontPorch: 48,
  hsyncLen: 32,
  hbackPorch: 10,
  vactive: 768,
  vfrontPorch: 4,
  vsyncLen: 6,
  vbackPorch: 15,
};

/** A panel on the SoC's own port: on its aux-bus, or at the root. */
export function panelSource(compatible, properties = '', { atRoot = false } = {}) {
  const panel = `panel { compatible = ${compatible.startsWith('"') ? compatible : `"${compatible}"`};
    power-supply = <&vcc>; ${properties} port { panel_in: endpoint {}; }; };`;
  const light =
    'light: light { compatible = "pwm-backlight"; pwms = <&pwm 0 50000 0>; enable-gpios = <&gpio 5 0>; };';
  return `${rail('vcc', 0)} / { ${properties.includes(LIGHT) ? light : ''} };
    ${atRoot ? `/ { ${panel} };` : `&display { aux-bus { ${panel} }; };`} ${link('soc_out', 'panel_in')}`;
}

export function edidOf(manufacturer, productCode, more = {}) {
  return buildEdid(WXGA, {
    manufacturer,
    productCode,
    bitsPerColor: 8,
    widthMm: 256,
    heightMm: 144,
    ...more,
  });
}

/** Brings it up. `model` holds the options of the panel's model, and `cannotWait` takes the SoC's wait for HPD away. */
export async function light(compatible, properties, { atRoot, model = {}, cannotWait, ...options } = {}) {
  const path = atRoot ? '/panel' : '/soc/display-controller@1000/aux-bus/panel';
  const bench = openBench(panelSource(compatible, properties, { atRoot }), {
    models: { [path]: model },
    ...options,
  });
  const { host, board, trace } = bench;
  const openAux = host.openAux.bind(host);
  if (cannotWait)
    host.openAux = async (node) => Object.assign(await openAux(node), { waitForHpd: undefined });
  await board.up();
  const events = (op) => trace.filter((event) => event.node === path && event.op === op);
  /** When its supply came, went, came again and so on. */
  const switchesMs = () => events('supply').map(({ t }) => t / 1000);
  const codes = () => board.outputs[0].problems.map(({ code }) => code);
  return { ...bench, path, output: board.outputs[0], events, switchesMs, codes };
}
