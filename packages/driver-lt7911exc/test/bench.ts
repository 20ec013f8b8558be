import { parseDts } from '@firstlight/devicetree';
import { benchSource, link, ports, rail } from '../../../test/support/bench.js';

export const node = '/soc/i2c@5000/bridge@41';

export function bridgeWith(
  panel = '"ortustech,com35h3p70ulc"',
  supplies = 'vcc-supply = <&vcc>; vdd-supply = <&vdd>;',
) {
  return `${rail('vcc', 1)} ${rail('vdd', 2)} ${rail('panel_vdd', 4)}
    &i2c { bridge@41 {
      compatible = "lontium,lt7911exc"; reg = <0x41>; reset-gpios = <&gpio 0 1>; ${supplies} ${ports('bridge')}
    }; };
    / { panel {
      compatible = ${panel}; reset-gpios = <&gpio 3 1>; vdd-supply = <&panel_vdd>; port { panel_in: endpoint {}; };
    }; };
    ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_in')}`;
}

export const dts = bridgeWith();
export const tree = () => parseDts(benchSource(dts));
export const withModel = (options) => ({ models: { [node]: options } });
export const blank = withModel({ flash: new Uint8Array() });
