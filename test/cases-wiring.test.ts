import { describe, it } from 'vitest';
import { expectVariation, type Variation } from './support/cases.js';

const bridge = (body: string) =>
  `&bridge_in { data-lanes = <1 2 3 4>; }; &{/soc/i2c@5000/bridge@2c} { ${body} };`;
const transmitter = (body: string) =>
  `&{/soc/i2c@5000/transmitter@39} { reset-gpios = <&gpio 2 1>; ${body} };`;
const spiPanel = (body: string) => `/delete-node/ &{/i2c-touch}; &{/spi/panel@0} { ${body} };`;
const rail = (body: string) => `/ { rail: rail { compatible = "regulator-fixed"; ${body} }; };`;
const volts = (min: number, max = min) =>
  `regulator-min-microvolt = <${min}>; regulator-max-microvolt = <${max}>;`;
const light = (body: string) => `&light { ${body} };`;
const level = (index: number, more = '') => light(`default-brightness-level = <${index}>; ${more}`);
const supplied = (node: string) => `/ { feeder: ${node}; }; &panel { power-supply = <&feeder>; };`;

// prettier-ignore
const LINES: Variation[] = [
  ['a reset line on a panel-dpi', 'board', '&panel { reset-gpios = <&gpio 5 1>; };', ['warning unread-line'], /"reset-gpios"/],
  ['a second enable line', 'board', '&panel { enable-gpios = <&gpio 4 0>, <&gpio 5 0>; };', ['warning unread-line'], /entry 2, line 5/],
  ['the singular of a line', 'board', '&panel { /delete-property/ enable-gpios; enable-gpio = <&gpio 4 0>; };', []],
  ['a slip in its name', 'board', '&panel { /delete-property/ enable-gpios; enabel-gpios = <&gpio 4 0>; };', ['warning misspelt-property']],
  ['an unread line that is short, and taken', 'board', '&panel { a-gpios = <&gpio 4 0>; b-gpios = <&gpio>; };', ['warning unread-line', 'warning unread-line']],
  ['a foreign property beside a conflict', 'board', '&panel { example,mux-gpio = <7777>; }; / { led { gpios = <&gpio 4 0>; }; };', ['warning gpio-conflict']],
  ['an unread supply that points nowhere', 'board', '&panel { example,aux-supply = <7777>; };', ['warning unread-supply', 'warning bad-reference']],
  ['an enable line on a fixed regulator', 'regulator-polarity', '&rail { /delete-property/ gpio; enable-gpios = <&gpio 3 0>; };', ['warning unread-line'], /calls gpios/],
  ['plain gpios on a PWM backlight', 'backlight-unlinked', `&panel { backlight = <&light>; }; ${light('gpios = <&gpio 9 0>;')}`, ['warning unread-line']],
  ['a surplus cell', 'board', '&panel { enable-gpios = <&gpio 2 4 1>; };', ['error bad-reference'], /gives 3 cells .* takes 2/],
  ['a surplus cell of 0', 'board', '&panel { enable-gpios = <&gpio 2 4 0>; };', ['warning surplus-cell'], /means <2 4>/],
  ['a missing cell', 'board', '&panel { enable-gpios = <&gpio 4>; };', ['error bad-reference'], /short.*takes 2/],
  ['a line past the last', 'board', '&gpio { ngpios = <4>; };', ['warning impossible-line'], /line 4 .* only 4/],
  ['the last line', 'board', '&gpio { ngpios = <5>; };', []],
  ['a low enable of the SN65DSI83', 'lane-count', bridge('enable-gpios = <&gpio 1 1>;'), ['warning line-polarity'], /GPIO_ACTIVE_HIGH/],
  ['a low reset of the SiI9022', 'reset-polarity', transmitter(''), []],
  ["a panel's enable of either polarity", 'board', '&panel { enable-gpios = <&gpio 4 1>; };', []],
];

// prettier-ignore
const SUPPLIES: Variation[] = [
  ['a low flag with enable-active-high', 'regulator-polarity', '&rail { gpio = <&gpio 3 1>; enable-active-high; };', ['warning regulator-polarity'], /goes high/],
  ['a high flag with it', 'regulator-polarity', '&rail { enable-active-high; };', []],
  ['a low flag without it', 'regulator-polarity', '&rail { gpio = <&gpio 3 1>; };', []],
  ['a flag after a bank', 'regulator-polarity', '&gpio { #gpio-cells = <3>; }; &rail { gpio = <&gpio 1 3 0>; };', ['warning regulator-polarity']],
  ['a controller without flags', 'regulator-polarity', '&gpio { #gpio-cells = <1>; }; &rail { gpio = <&gpio 2>; };', []],
  ['a supply and a backlight of 0', 'board', '&panel { power-supply = <0>; backlight = <0>; };', []],
  ['a GPIO controller alone', 'board', '&panel { power-supply = <&gpio>; };', ['warning not-a-regulator']],
  ['a whole power chip', 'board', supplied('pmic { regulators { ldo1 {}; }; }'), ['warning not-a-regulator'], /"regulators"/],
  ['a backlight', 'board', supplied('light { compatible = "led-backlight"; }'), ['note backlight-unlinked', 'warning not-a-regulator'], /in the property "backlight"/],
  ['a PHY that also gives a clock', 'board', supplied('phy { #clock-cells = <0>; }'), ['note kernel-supply']],
  ['a microcontroller that also has lines', 'board', supplied('mcu { gpio-controller; #gpio-cells = <2>; }'), ['note kernel-supply']],
  ['two voltages of a fixed regulator', 'board', `${rail(volts(1800000, 3300000))} &panel { power-supply = <&rail>; };`, ['warning supply-voltage'], /one voltage/],
  ['a minimum above the maximum', 'board', supplied(`ldo { ${volts(3300000, 1800000)} }`), ['note kernel-supply', 'warning supply-voltage'], /above/],
  ['millivolts', 'board', `${rail(volts(3300))} &panel { power-supply = <&rail>; };`, ['warning supply-voltage'], /0\.0033 V/],
  ['3.3 V for a chip of 1.8 V', 'lane-count', rail(volts(3300000)) + bridge('vcc-supply = <&rail>;'), ['warning supply-voltage'], /gives 3\.3 V.*takes 1\.8 V/],
  ['1.1 V for a core of 1.2 V', 'reset-polarity', rail(volts(1100000)) + transmitter('cvcc12-supply = <&rail>;'), []],
];

// prettier-ignore
const BACKLIGHTS: Variation[] = [
  ['a default of 0', 'backlight-starts-dark', level(0), ['note backlight-starts-dark'], /switched off/],
  ['a default whose level is 0', 'backlight-starts-dark', level(4), ['note backlight-starts-dark'], /duty of 0/],
  ['a default just past a rising table', 'backlight-starts-dark', level(2, 'brightness-levels = <0 255>;'), ['warning brightness-past-table'], /taken instead\. /],
  ['a default within the table', 'backlight-starts-dark', level(3), []],
  ['a default within an interpolated table', 'backlight-starts-dark', level(80, 'brightness-levels = <0 255>; num-interpolated-steps = <80>;'), []],
  ['an interpolated level that rounds to 0', 'backlight-starts-dark', level(9, 'brightness-levels = <0 10>; num-interpolated-steps = <100>;'), ['note backlight-starts-dark']],
  ['a default that is ignored without a table', 'backlight-starts-dark', level(0, '/delete-property/ brightness-levels;'), []],
  ['a surplus flag of 0', 'pwm-extra-cell', light('pwms = <&pwm 0 50000 0>;'), []],
  ['a second PWM', 'pwm-extra-cell', light('pwms = <&pwm 0 50000>, <&pwm 1 50000>;'), []],
  ['a frequency for the period', 'pwm-extra-cell', light('pwms = <&pwm 0 200>;'), ['warning implausible-rate'], /200 ns, which is 5 MHz/],
  ['a period of a second', 'pwm-extra-cell', light('pwms = <&pwm 0 1000000000>;'), ['warning implausible-rate'], /1 Hz/],
  ['a period of 0', 'pwm-extra-cell', light('pwms = <&pwm 50000 0>;'), ['error bad-reference'], /period of 0/],
  ['a spare one that is disabled', 'backlight-unlinked', light('status = "disabled";'), []],
  ['one that another display names', 'backlight-unlinked', '/ { lcd2 { backlight = <&light>; }; };', []],
  ['one that the driver does not take', 'shared-bus-pins', `/ { light: light { compatible = "led-backlight"; }; }; ${spiPanel('compatible = "tpo,td043mtea1"; backlight = <&light>;')}`, ['note backlight-unlinked'], /takes no backlight/],
];

// prettier-ignore
const BUSES: Variation[] = [
  ['an 8-bit address of the SiI9022', 'reset-polarity', transmitter('reg = <0x72>;'), ['warning impossible-address'], /0x39 or 0x3b.*this is 0x39/],
  ['a decimal address', 'reset-polarity', transmitter('reg = <39>;'), ['warning impossible-address'], /write 0x39/],
  ['an address above 0x7f', 'lane-count', bridge('reg = <0xb0>;'), ['error bad-address'], /0x2c or 0x2d/],
  ['the other address under the first name', 'lane-count', bridge('reg = <0x2d>;'), ['note unit-address-mismatch'], /@2c, but reg is 0x2d/],
  ['a chip select that the bus lacks', 'shared-bus-pins', spiPanel('reg = <1>;'), ['warning impossible-address'], /has only 1/],
  ['an SPI clock in kHz', 'shared-bus-pins', spiPanel('spi-max-frequency = <100>;'), ['warning implausible-rate']],
  ['an SPI clock beyond the chip', 'shared-bus-pins', spiPanel('compatible = "nec,nl8048hl11"; spi-max-frequency = <10000001>;'), ['warning spi-too-fast']],
  ['an SPI clock at its limit', 'shared-bus-pins', spiPanel('compatible = "nec,nl8048hl11"; spi-max-frequency = <10000000>;'), []],
  ['an I2C clock in kHz', 'reset-polarity', `${transmitter('')} &i2c { clock-frequency = <400>; };`, ['warning implausible-rate'], /only 400 Hz/],
  ['a reference clock in kHz', 'reset-polarity', `/ { osc: osc { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <24000>; }; }; ${transmitter('clocks = <&osc>;')}`, ['warning implausible-rate'], /\/osc/],
  ['lines of a bus under their old names', 'shared-bus-pins', '&{/spi} { /delete-property/ sck-gpios; /delete-property/ mosi-gpios; gpio-sck = <&gpio 11 0>; };', ['warning gpio-conflict'], /gpio-sck/],
  ['lines of a disabled bus', 'shared-bus-pins', '&{/i2c-touch} { status = "disabled"; };', []],
  ['lines of a DDC bus', 'unread-line', '/ { ddc: i2c-ddc { compatible = "i2c-gpio"; sda-gpios = <&gpio 7 0>; }; led { gpios = <&gpio 7 0>; }; encoder { /delete-property/ gpios; }; socket { ddc-i2c-bus = <&ddc>; }; };', ['warning gpio-conflict'], /sda-gpios.*\/led/],
];

/** Gives the two groups of pins another form. */
const pins = (controller: string, video: string, serial: string) => `
  &{/soc/pinmux@8000} { compatible = "${controller}"; };
  &video_pins { /delete-property/ pinctrl-single,pins; ${video} };
  &other_pins { /delete-property/ pinctrl-single,pins; ${serial} };`;
const CONFLICT = ['warning pinmux-conflict'];

// prettier-ignore
const PINS: Variation[] = [
  ['a disabled rival', 'pinmux-conflict', '&{/soc/serial@9000} { status = "disabled"; };', []],
  ["a rival's sleep state", 'pinmux-conflict', '&{/soc/serial@9000} { pinctrl-names = "sleep"; };', []],
  ['a value that equals an offset', 'pinmux-conflict', '&other_pins { pinctrl-single,pins = <0x150 0xa4>; };', []],
  ['two values for each pin', 'pinmux-conflict', `&{/soc/pinmux@8000} { #pinctrl-cells = <2>; }; ${pins('pinctrl-single', 'pinctrl-single,pins = <0xa0 8 0 0xa4 8 0>;', 'pinctrl-single,pins = <0x10 8 0 0xa4 8 0>;')}`, CONFLICT, /0xa4 of \S+\. /],
  ['the same offset of another controller', 'pinmux-conflict', '/ { mux { compatible = "pinctrl-single"; far: far-pins { pinctrl-single,pins = <0xa4 0>; }; }; }; &{/soc/serial@9000} { pinctrl-0 = <&far>; };', []],
  ["a panel's own pins", 'pinmux-conflict', '&source { /delete-property/ pinctrl-0; }; &panel { pinctrl-names = "default"; pinctrl-0 = <&video_pins>; };', CONFLICT, /^\/panel and/],
  ['fields of one register', 'pinmux-conflict', pins('pinctrl-single', 'pinctrl-single,bits = <0 2 0x0f>;', 'pinctrl-single,bits = <0 0x20 0xf0>;'), []],
  ['one field', 'pinmux-conflict', pins('pinctrl-single', 'pinctrl-single,bits = <0 2 0xff>;', 'pinctrl-single,bits = <0 0x20 0xf0>;'), CONFLICT],
  ['rows of six', 'pinmux-conflict', pins('fsl,imx6q-iomuxc', 'fsl,pins = <4 8 0 0 0 1 12 16 0 0 0 1>;', 'fsl,pins = <12 16 0 3 0 1>;'), CONFLICT, /pad 0xc /],
  ['rows of three', 'pinmux-conflict', pins('fsl,imx8qxp-iomuxc', 'fsl,pins = <4 0 1 9 0 1>;', 'fsl,pins = <9 2 1>;'), CONFLICT, /pad 0x9 /],
  ['banks', 'pinmux-conflict', pins('example,pinctrl', 'rockchip,pins = <1 4 1 0 2 5 1 0>;', 'rockchip,pins = <1 5 2 0 2 5 2 0>;'), CONFLICT, /pin 5 of bank 2 of \S+\. /],
  ['packed cells in a child', 'pinmux-conflict', pins('st,stm32mp157-pinctrl', 'a { pinmux = <0x120f>; };', 'b { pinmux = <0x1208>; };'), CONFLICT, /pin 18 /],
  ['packed cells of an unknown form', 'pinmux-conflict', pins('example,pinctrl', 'pinmux = <0x120f>;', 'pinmux = <0x1208>;'), []],
  ['names', 'pinmux-conflict', pins('example,pinctrl', 'pins = "PD0", "PD1"; function = "lcd";', 'pins = "PD1"; function = "uart";'), CONFLICT, /pin PD1 /],
  ['names with only a bias', 'pinmux-conflict', pins('example,pinctrl', 'pins = "PD1"; function = "lcd";', 'pins = "PD1"; bias-pull-up;'), []],
];

describe.each(Object.entries({ LINES, SUPPLIES, BACKLIGHTS, BUSES, PINS }))('%s', (_, variations) => {
  it.each(variations)('%s', expectVariation);
});
