import { link, ports, rail } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';
import { readRecording } from '../../../test/support/recording.js';

export const node = '/soc/i2c@5000/bridge@e';
export const panelNode = `${node}/display@0`;
export const usual = readRecording('tc358768-dsi-messages.json');

/** The board of a recording, whose fields may be changed. */
export function boardOf({
  compatible,
  refclkHz,
  dataLines,
  input = `data-lines = <${dataLines}>;`,
  hasReset = true,
  supplies = 'vddc-supply = <&vddc>; vddmipi-supply = <&vddmipi>; vddio-supply = <&vddio>;',
  panel = 'compatible = "acme,dsi-panel"; reg = <0>;',
  clocks = 'clocks = <&osc>; clock-names = "refclk";',
  more = '',
}) {
  return `${rail('vddc', 0)} ${rail('vddmipi', 1)} ${rail('vddio', 2)}
    / { osc: oscillator { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <${refclkHz}>; }; };
    &i2c { bridge@e {
      compatible = "${compatible}"; reg = <0x0e>; ${clocks} ${supplies} ${hasReset ? 'reset-gpios = <&gpio 3 1>;' : ''}
      #address-cells = <1>; #size-cells = <0>;
      ${ports('bridge')}
      display@0 { ${panel} port { panel_in: endpoint {}; }; };
    }; };
    &bridge_0 { ${input} };
    ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_in')} ${more}`;
}

/** The peripheral of a recording. It sends nothing by itself, and does not ask to come after its host. */
export function peripheralOf({ dsiLanes, dsiFormat, dsiFlags, mode }) {
  const seen = { messages: [] };
  class Panel {
    static needs = { dsi: 'dsi' };
    constructor({ dsi }) {
      seen.dsi = dsi;
    }
    probe = () => seen.dsi.attach({ lanes: dsiLanes, format: dsiFormat, flags: dsiFlags });
    modes = () => [mode];
  }
  class Model {
    constructor(chip) {
      seen.chip = chip;
    }
    dsi = (message) => void seen.messages.push(message);
  }
  const device = { compatible: ['acme,dsi-panel'], role: 'panel', bus: 'dsi', connectorType: 'DSI' };
  const panelPackage = fakePackage(device, Panel, Model);
  return { seen, panelPackage, drivers: workspaceDrivers(panelPackage) };
}
