import { describe, it } from 'vitest';
import { expectVariation, type Variation } from './support/cases.js';

const BRIDGE = '/soc/i2c@5000/bridge@2c';
const [ODD, EVEN] = ['dual-lvds-odd-pixels;', 'dual-lvds-even-pixels;'];
const timing = (body: string) => `&{/panel/panel-timing} { ${body} };`;
const clock = (cells: string | number) => timing(`clock-frequency = <${cells}>;`);
const lanes = (cells: string, more = '') => `&bridge_in { data-lanes = <${cells}>; }; ${more}`;
const marks = (first: string, second: string) =>
  `&{/panel/ports/port@0} { ${first} }; &{/panel/ports/port@1} { ${second} };`;
const transmitter = (body: string) =>
  `&{/soc/i2c@5000/transmitter@39} { reset-gpios = <&gpio 2 1>; ${body} };`;
const [DARK, MISPLACED] = [['warning dual-link-unused'], ['warning misplaced-property']];

// The board's frame has 499,800 pixels.
// prettier-ignore
const TIMINGS: Variation[] = [
  ['a clock in MHz', 'board', clock(30), ['error implausible-refresh'], /in MHz, write 30000000/],
  ['a clock of 0', 'board', clock(0), ['error implausible-refresh']],
  ['just under 1 Hz', 'board', clock(499_000), ['error implausible-refresh']],
  ['just over 1000 Hz', 'board', clock(500_000_000), ['error implausible-refresh']],
  ['a zero too few', 'board', clock(3_000_000), ['warning implausible-refresh'], /6\.002 Hz.*60 Hz at 29988000/],
  ['a zero too many', 'board', clock(300_000_000), ['warning implausible-refresh'], /600\.2 Hz/],
  ['24 Hz', 'board', clock(12_000_000), []],
  ['144 Hz', 'board', clock(72_000_000), []],
  ['13 frames, each of two fields', 'board', timing('clock-frequency = <7000000>; interlaced;'), []],
  ['a range in kHz', 'board', clock('25000 30000 35000'), ['error implausible-refresh']],
  ['a range', 'board', clock('1000 30000000 900000000'), []],
  ['a range out of order', 'board', timing('hsync-len = <32 1 48>;'), ['warning timing-order'], /hsync-len.* 1 is used/],
];

// prettier-ignore
const LINKS: Variation[] = [
  ['a count of two lanes', 'lane-count', lanes('2'), ['warning lane-count'], /<1 2>\./],
  ['one lane', 'lane-count', lanes('1'), []],
  ['lanes counted from 0', 'lane-count', lanes('0 1 2 3'), []],
  ['five lanes', 'lane-count', lanes('1 2 3 4 5'), ['warning lane-count'], /takes 1, 2, 3 or 4/],
  ['a lane twice', 'lane-count', lanes('1 1'), ['warning lane-count'], /twice/],
  ['a count at the source', 'lane-count', lanes('1 2 3 4', '&source_out { data-lanes = <4>; };'), ['warning lane-count']],
  ['fewer lanes at the source', 'lane-count', lanes('1 2 3 4', '&source_out { data-lanes = <1 2>; };'), ['warning lane-count'], /lists 2 here/],
  ['more lanes at the source', 'lane-count', lanes('1 2', '&source_out { data-lanes = <1 2 3 4>; };'), []],
  ['lanes on the LVDS side too', 'lane-count', lanes('1 2', '&link_a { data-lanes = <4>; };'), []],
  ['a width that the chip lacks', 'reset-polarity', `${transmitter('')} &tx_in { bus-width = <12>; };`, ['warning impossible-width'], /16, 18 or 24/],
  ['a width that it has', 'reset-polarity', `${transmitter('')} &tx_in { bus-width = <16>; };`, []],
  ['ports marked odd and even', 'dual-link-unmarked', marks(ODD, EVEN), []],
  ['ports marked even and odd', 'dual-link-unmarked', marks(EVEN, ODD), []],
  ['two odd marks', 'dual-link-unmarked', marks(ODD, ODD), DARK, /port@3.*both ports/],
  ['one mark', 'dual-link-unmarked', marks(ODD, ''), DARK, /port@3.*only one port/],
  ['both marks on a port', 'dual-link-unmarked', marks(ODD + EVEN, EVEN), DARK, /both odd and even/],
  ['marks on the endpoints', 'dual-link-unmarked', `&panel_a { ${ODD} }; &panel_b { ${EVEN} };`, DARK, /port@3.*on the endpoints/],
  ["marks on the bridge's ports", 'dual-link-unmarked', `&{${BRIDGE}/ports/port@2} { ${ODD} }; &{${BRIDGE}/ports/port@3} { ${EVEN} };`, DARK, /on the sender/],
  ['a chip with one link', 'dual-link-unmarked', `${marks(ODD, EVEN)} &{${BRIDGE}} { compatible = "ti,sn65dsi83"; };`, DARK, /port@3.*"ti,sn65dsi83" has a single link/],
  ['half a dual link', 'dual-link-unmarked', `${marks(ODD, EVEN)} /delete-node/ &link_b; /delete-node/ &panel_b;`, DARK, /no other port is linked/],
  ['a port without reg', 'lane-count', lanes('1 2', `&{${BRIDGE}/ports/port@2} { /delete-property/ reg; };`), ['warning unit-address-mismatch'], /takes it for port 0/],
  ["a panel's port beside its ports", 'board', '&panel { ports {}; };', ['warning port-outside-ports'], /into \/panel\/ports/],
  ['a numbered port with no ports node', 'port-outside-ports', '/delete-node/ &{/soc/dsi@1000/ports};', []],
];

// prettier-ignore
const PLACES: Variation[] = [
  ['a width on the chip', 'reset-polarity', transmitter('bus-width = <16>;'), MISPLACED, /"bus-width".*endpoint of port@0/],
  ['a width on the port', 'reset-polarity', transmitter('ports { port@0 { bus-width = <16>; }; };'), MISPLACED, /endpoint of port@0/],
  ['a width on the output', 'reset-polarity', `${transmitter('')} &tx_out { bus-width = <16>; };`, MISPLACED],
  ['lanes on the chip', 'lane-count', lanes('1 2', `&{${BRIDGE}} { data-lanes = <1 2>; };`), MISPLACED],
  ['a termination on the chip', 'lane-count', lanes('1 2', `&{${BRIDGE}} { ti,lvds-termination-ohms = <100>; };`), MISPLACED, /port@2/],
  ['a termination on its endpoint', 'lane-count', lanes('1 2', '&link_a { ti,lvds-termination-ohms = <100>; };'), []],
  ['an edge that this chip does read on its node', 'unread-line', '&{/encoder} { compatible = "lvds-encoder"; /delete-property/ gpios; pclk-sample = <1>; };', []],
  ['that edge on its endpoint', 'unread-line', '&{/encoder} { compatible = "lvds-encoder"; /delete-property/ gpios; }; &tx_in { pclk-sample = <1>; };', MISPLACED, /on \/encoder itself/],
  ["a polarity on a panel's endpoint", 'board', '&panel_in { de-active = <1>; };', MISPLACED, /panel-timing/],
  ['a line in the timing', 'board', `&panel { /delete-property/ enable-gpios; }; ${timing('enable-gpios = <&gpio 4 0>;')}`, MISPLACED, /on \/panel itself/],
  ["a regulator's polarity on a panel", 'board', '&panel { enable-active-high; };', MISPLACED, /regulator-fixed/],
  ['an edge in the timing', 'board', timing('pixelclk-active = <0>;'), []],
];

const encoder = (name: string, body = '') => `&{/soc} { ${name}@6000 { reg = <0x6000 4>; ${body} }; };`;

// prettier-ignore
const BINDINGS: Variation[] = [
  ['timings of a disabled controller', 'timings-under-controller', '&source { status = "disabled"; };', []],
  ['timings beside a linked panel', 'board', '&source { display-timings {}; };', []],
  ['a disabled encoder', 'hdmi-without-connector', '&{/soc/hdmi@2000} { status = "disabled"; };', []],
  ['an encoder without ports', 'board', encoder('hdmi', 'compatible = "example,soc-hdmi";'), ['note kernel-display']],
  ['a DisplayPort encoder', 'board', encoder('dp', 'compatible = "example,soc-dp";'), ['note kernel-display'], /DisplayPort encoder/],
  ['a numbered vendor panel on no bus', 'generic-vendor-panel', '&panel { reg = <0>; };', ['error no-driver'], /needs no new driver/],
  ["an encoder's PHY", 'board', encoder('hdmi-phy', 'compatible = "example,hdmi-phy";'), []],
  ['an encoder with its socket', 'board', '&source { compatible = "example,dw-hdmi"; }; &panel { compatible = "hdmi-connector"; /delete-property/ enable-gpios; };', []],
  ['a known panel without a port', 'portless-panel-binding', '&{/panel} { compatible = "panel-dpi"; };', ['warning not-connected'], /give it a port/],
  ['an SPI display under the name of its chip', 'spi-pixel-display', '&{/soc/spi@7000} { tft@1 { compatible = "example,tft"; reg = <1>; dc-gpios = <&gpio 9 0>; }; };', ['note spi-display']],
  ['an SPI display with a timing of no clock', 'spi-pixel-display', '&{/soc/spi@7000/display@0} { panel-timing { clock-frequency = <0>; }; };', []],
  ['a timing in another bridge', 'unread-line', '/delete-node/ &{/socket}; /delete-node/ &tx_out; &{/encoder} { /delete-property/ gpios; display-timings {}; };', ['warning other-binding', 'warning incomplete-chain'], /display-timings with a panel node that is linked to port@1/],
  ['display-timings in a panel-dpi', 'generic-vendor-panel', '&panel { compatible = "panel-dpi"; };', ['warning other-binding'], /panel-timing/],
  ['a vendor panel that needs commands', 'generic-vendor-panel', '&panel { panel-init-sequence = [05 78 01 11]; };', ['error no-driver'], /create-driver/],
  ['the controller alone', 'known-controller', '&{/soc/dsi@1000/panel@0} { compatible = "ilitek,ili9806e"; };', ['error no-driver'], /lacks this glass/],
  ['the controller in the name of the glass', 'known-controller', '&{/soc/dsi@1000/panel@0} { compatible = "example,lcd-ili9806e"; };', ['error no-driver'], /lacks this glass/],
  ['another controller', 'known-controller', '&{/soc/dsi@1000/panel@0} { compatible = "example,glass43", "ilitek,ili9881c"; };', ['error no-driver'], /^(?!.*ili9806e)/],
];

describe.each(Object.entries({ TIMINGS, LINKS, PLACES, BINDINGS }))('%s', (_, variations) => {
  it.each(variations)('%s', expectVariation);
});
