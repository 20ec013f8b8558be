import { planBoard } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { workspaceDrivers } from '../../../../test/support/drivers.js';

const SOC = `/dts-v1/;
/ {
  compatible = "test,board";
  #address-cells = <1>; #size-cells = <1>;
  aliases { };
  pinctrl@100 { reg = <0x100 4>; lcd_pins: lcd { }; power_pins: power { }; };
  gpio: gpio@200 { reg = <0x200 4>; compatible = "test,gpio"; gpio-controller; #gpio-cells = <2>; };
  i2c: i2c@300 { reg = <0x300 4>; compatible = "test,i2c"; #address-cells = <1>; #size-cells = <0>; };
  spi: spi@400 { reg = <0x400 4>; compatible = "test,spi"; #address-cells = <1>; #size-cells = <0>; };
  source: display@500 {
    reg = <0x500 4>;
    compatible = "test,display-controller";
    port { out: endpoint { remote-endpoint = <&in>; }; };
  };
};`;

export const INPUT = 'port { in: endpoint { remote-endpoint = <&out>; }; };';

/** A bridge's two ports, and the connector behind it. */
const toSocket = (type) => ({
  ports: `ports {
    #address-cells = <1>; #size-cells = <0>;
    port@0 { reg = <0>; in: endpoint { remote-endpoint = <&out>; }; };
    port@1 { reg = <1>; onward: endpoint { remote-endpoint = <&socket_in>; }; };
  };`,
  socket: `/ { socket: connector { ${type} port { socket_in: endpoint { remote-endpoint = <&onward>; }; }; }; };`,
});
const hdmi = toSocket('compatible = "hdmi-connector"; type = "a";');

export const SPI_PANEL = `
/ {
  aliases { display0 = &panel; };
  rail: regulator-lcd {
    compatible = "regulator-fixed"; regulator-name = "lcd"; gpio = <&gpio 2 0>; enable-active-high;
    pinctrl-names = "default"; pinctrl-0 = <&power_pins>;
  };
};
&spi {
  panel: panel@1 {
    compatible = "tpo,td043mtea1"; reg = <1>; spi-max-frequency = <100000>; spi-cpol; spi-cpha;
    pinctrl-names = "default"; pinctrl-0 = <&lcd_pins>;
    reset-gpios = <&gpio 1 1>; vcc-supply = <&rail>;
    ${INPUT}
  };
};`;

export const I2C_BRIDGE = `
&i2c { bridge: hdmi@39 { compatible = "sil,sii9022"; reg = <0x39>; ${hdmi.ports} }; };
${hdmi.socket}`;

export const HDMI_COMPANION = `
&source { compatible = "test,hdmi"; };
/ {
  companion: encoder {
    compatible = "ti,tpd12s015"; gpios = <&gpio 3 0>, <&gpio 4 0>, <&gpio 5 0>;
    pinctrl-names = "default"; pinctrl-0 = <&lcd_pins>;
    ${hdmi.ports}
  };
};
${hdmi.socket}`;

export const DSI_PANEL = `
&source {
  compatible = "test,mipi-dsi"; #address-cells = <1>; #size-cells = <0>;
  panel@0 { compatible = "ortustech,com35h3p70ulc", "ilitek,ili9806e"; reg = <0>; reset-gpios = <&gpio 1 1>; ${INPUT} };
};`;

export const VGA = {
  clockKHz: 25175,
  ...{ hactive: 640, hfrontPorch: 16, hsyncLen: 96, hbackPorch: 48, hsync: 'low' },
  ...{ vactive: 480, vfrontPorch: 10, vsyncLen: 2, vbackPorch: 33, vsync: 'high' },
};

export function plan(tree) {
  return planBoard(tree, workspaceDrivers());
}

/** A small SoC with `source` added to it. */
export function board(source, options = { symbols: true }) {
  const tree = parseDts(`${SOC}\n${source}`, options);
  return { tree, plan: plan(tree), output: plan(tree).outputs[0] };
}
