import { describe, expect, it } from 'vitest';
import { planBoard } from '../src/plan/plan.js';
import {
  board,
  bridge,
  endpoint,
  feed,
  findings,
  installed,
  outline,
  plan,
  ports,
  sink,
} from './topology-boards.js';
import { allProblems, changed, PANEL, REST, TOP } from './diagnose-board.js';

const MISTAKES: [string, string, string[]][] = [
  [
    'an endpoint that points at no node',
    '&dvi_in { remote-endpoint = <0x999>; };',
    ['error endpoint-dangling /dvi/port/endpoint'],
  ],
  [
    'an endpoint that points at some device',
    '&dvi_in { remote-endpoint = <&gpio>; };',
    ['error endpoint-dangling /dvi/port/endpoint'],
  ],
  [
    "an endpoint that points at its peer's device",
    '&dvi_in { remote-endpoint = <&encoder>; };',
    ['warning endpoint-dangling /dvi/port/endpoint'],
  ],
  [
    'an endpoint that points at a third',
    '&dvi_in { remote-endpoint = <&lcdc2_out>; };',
    ['error endpoint-mismatch /dvi/port/endpoint'],
  ],
  [
    'an endpoint that points at itself',
    '&dvi_in { remote-endpoint = <&dvi_in>; };',
    ['error endpoint-mismatch /dvi/port/endpoint'],
  ],
  [
    'a source that points at a third',
    '&lcdc_out { remote-endpoint = <&panel_in>; };',
    ['error endpoint-mismatch /soc/display@5000/port/endpoint'],
  ],
  [
    'a new panel on an endpoint that is taken',
    `/ { ${sink('late', 'panel-dpi', 'lcdc_out')} };`,
    ['error endpoint-mismatch /late/port/endpoint'],
  ],
  [
    'an unknown panel without ports',
    '/ { panel { compatible = "other,g1"; }; };',
    ['board warning not-connected /panel'],
  ],
  ['a panel linked to nothing', `/ { ${sink('late', 'panel-dpi')} };`, ['board warning not-connected /late']],
  [
    'a chain without a source',
    '&lcdc_out { /delete-property/ remote-endpoint; }; &encoder_in { /delete-property/ remote-endpoint; };',
    ['error no-source /encoder'],
  ],
  ['a disabled source', '&lcdc { status = "disabled"; };', ['error source-disabled /soc/display@5000']],
  ['a disabled bus', '&spi { status = "disabled"; };', [`error bus-disabled ${PANEL}`]],
  [
    'a disabled DDC bus',
    '&dvi { ddc-i2c-bus = <&i2c>; }; &i2c { status = "disabled"; };',
    ['error bus-disabled /dvi'],
  ],
  [
    'a disabled GPIO controller',
    '&gpio { status = "disabled"; };',
    ['error gpio-controller-disabled /encoder'],
  ],
  [
    "a supply's disabled GPIO controller",
    '&gpio2 { status = "disabled"; };',
    ['error gpio-controller-disabled /rail'],
  ],
  ['a disabled supply', '&rail { status = "disabled"; };', [`error supply-disabled ${PANEL}`]],
  [
    'a disabled supply whose line went elsewhere',
    '&rail { status = "disabled"; }; &light { enable-gpios = <&gpio2 1 0>; };',
    [`warning supply-disabled ${PANEL}`],
  ],
  ['a disabled backlight', '&light { status = "disabled"; };', [`error backlight-disabled ${PANEL}`]],
  ['a disabled PWM', '&pwm { status = "disabled"; };', ['error pwm-disabled /light']],
  ['a status that is no status', '&panel { status = "okey"; };', [`board warning node-disabled ${PANEL}`]],
  ['a supply that points nowhere', '&panel { vcc-supply = <0x999>; };', [`error bad-reference ${PANEL}`]],
  [
    'a GPIO without its flags',
    '&encoder { powerdown-gpios = <&gpio 1>; };',
    ['error bad-reference /encoder'],
  ],
  [
    'a supply that the kernel keeps',
    '&i2c { pmic@48 { reg = <0x48>; ldo: ldo1 {}; }; }; &panel { vcc-supply = <&ldo>; };',
    [`note kernel-supply ${PANEL}`],
  ],
  [
    'a shared chip select',
    '&spi { adc@0 { compatible = "other,adc"; reg = <0>; }; };',
    [`error address-conflict ${PANEL}`],
  ],
  [
    'a chip select shared across an extension',
    '/ { dock { far { spi-parent = <&spi>; adc@0 { compatible = "other,adc"; reg = <0>; }; }; }; };',
    [`error address-conflict ${PANEL}`],
  ],
  [
    'a line shared by two outputs',
    '&panel { reset-gpios = <&gpio 1 0>; };',
    ['error gpio-conflict /encoder', `error gpio-conflict ${PANEL}`],
  ],
  [
    'a line used twice by one chip',
    '&panel { reset-gpios = <&gpio 2 0>; enable-gpios = <&gpio 2 0>; };',
    [`error gpio-conflict ${PANEL}`],
  ],
  [
    'a line shared with a kernel device',
    '/ { leds { led-0 { gpios = <&gpio 1 0>; }; }; };',
    ['warning gpio-conflict /encoder'],
  ],
  [
    'a line that is hogged',
    '&gpio { dvi-hog { gpio-hog; gpios = <1 0>; output-low; }; };',
    ['warning gpio-conflict /encoder'],
  ],
  ['a missing reg', '&panel { /delete-property/ reg; };', [`error missing-property ${PANEL}`]],
  ['an I2C chip on no bus', '&encoder { compatible = "sil,sii9022"; };', ['error wrong-bus /encoder']],
  ['a DSI panel on SPI', '&panel { compatible = "ortustech,com35h3p70ulc"; };', [`error wrong-bus ${PANEL}`]],
  ['a misspelt compatible', '&encoder { compatible = "ti,tpf410"; };', ['error no-driver /encoder']],
  ['a misspelt socket', '&dvi { compatible = "dvi-conector"; };', ['error no-driver /dvi']],
  [
    'a misspelt compatible before a generic one',
    '&dvi { compatible = "auo,g121ean1", "panel-lvds"; };',
    ['warning misspelt-compatible /dvi'],
  ],
  [
    'a misspelt regulator',
    '&rail { compatible = "regulator-fixd"; };',
    [`note kernel-supply ${PANEL}`, 'warning misspelt-compatible /rail'],
  ],
  [
    'a misspelt bus property',
    '&panel { spi-max-freqency = <1000>; };',
    [`warning misspelt-property ${PANEL}`],
  ],
  ['a misspelt regulator property', '&rail { regulator_always_on; };', ['warning misspelt-property /rail']],
  [
    "a regulator's misspelt line",
    '&rail { /delete-property/ gpio; gpoi = <&gpio2 1 0>; };',
    ['warning misspelt-property /rail'],
  ],
  [
    'a backlight spelt by ear',
    '&light { compatible = "pwm-backlite"; };',
    ['warning misspelt-compatible /light'],
  ],
  ['a regulator as the backlight', '&panel { backlight = <&rail>; };', [`error wrong-kind ${PANEL}`]],
  ['a PWM as the backlight', '&panel { backlight = <&pwm>; };', [`error wrong-kind ${PANEL}`]],
  [
    'regulators of opposite polarity on one line',
    '/ { other: other { compatible = "regulator-fixed"; gpio = <&gpio2 1 1>; }; }; &light { power-supply = <&other>; };',
    ['error gpio-conflict /rail', 'error gpio-conflict /other'],
  ],
];

describe('wiring mistakes', () => {
  it('are not found on a sound board', () => {
    expect([changed('').outputs.length, findings(changed(''))]).toEqual([2, []]);
  });

  it.each(MISTAKES)('%s is explained, with its place and a remedy', (_, change, expected) => {
    const result = changed(change);
    expect(findings(result)).toEqual(expected);
    for (const problem of allProblems(result)) {
      expect(problem).toMatchObject({
        file: 'board.dts',
        line: expect.any(Number),
        remedy: expect.stringMatching(/\w/),
      });
    }
  });

  it('are placed on the line of the property at fault', () => {
    const { source, tree } = board(TOP, `${REST}\n&dvi_in {\nremote-endpoint = <0x999>;\n};`);
    const [{ line, remedy }] = planBoard(tree, installed()).outputs[0].problems;
    expect(source.split('\n')[line! - 1]).toBe('remote-endpoint = <0x999>;');
    expect(remedy).toBe('Point it at /encoder/ports/port@1/endpoint, which points here.');
  });

  it.each([
    [
      'regulators on one line',
      '/ { other { compatible = "regulator-fixed"; gpio = <&gpio2 1 0>; enable-active-high; }; };',
    ],
    [
      'a disabled device on the same chip select and line',
      '&spi { adc@0 { compatible = "other,adc"; reg = <0>; gpios = <&gpio 1 0>; status = "disabled"; }; };',
    ],
    [
      'a placeholder for the kernel',
      '&spi { spare@0 { compatible = "firstlight,handed-over"; reg = <0>; }; };',
    ],
    ['the back link of a bus extension', '&spi { spi-bus-extension@0 { reg = <0>; }; };'],
    [
      'a leftover link of a disabled panel',
      `/ { ${sink('old', 'panel-dpi', 'lcdc_out', 'status = "disabled";')} };`,
    ],
    ['a backlight of LEDs', '&light { compatible = "led-backlight"; };'],
    ['supplies that feed each other', '&rail { vin-supply = <&rail>; };'],
    [
      'faults far from any display',
      '&i2c { a@1 { compatible = "a,a"; reg = <1>; gpios = <0x999>; }; b@1 { compatible = "b,b"; reg = <1>; }; };',
    ],
  ])('do not include %s', (_, change) => {
    expect(findings(changed(change))).toEqual([]);
  });

  it.each([
    [
      'through a source',
      endpoint('a_in', 'lcdc_out', 0) + endpoint('back', 'b_out', 1),
      feed('lcdc', 'a_in'),
      'display@5000',
    ],
    ['on its own', endpoint('back', 'b_out'), '', '?'],
  ])('include a cycle %s', (_, inputs, rest, source) => {
    const top =
      `a { compatible = "ti,tfp410"; ${ports({ 0: inputs, 1: endpoint('a_out', 'b_in') })} };` +
      bridge('b', 'ti,tfp410', 'a_out', 'back');
    const result = plan(top, rest);
    expect([outline(result), findings(result)]).toEqual([
      [`Unknown-1 ${source} > a > b > ?`],
      ['error graph-cycle /b/ports/port@1/endpoint'],
    ]);
  });

  it('include ports the wrong way round', () => {
    const result = plan(
      bridge('chip', 'ti,tfp410', 'dvi_in', 'lcdc_out') + sink('dvi', 'dvi-connector', 'chip_in'),
      feed('lcdc', 'chip_out'),
    );
    expect(outline(result)).toEqual(['DVI-D-1 display@5000 > chip > dvi']);
    expect(result.outputs[0].problems).toMatchObject([
      { code: 'wrong-port', seen: 'port@1', expected: 'port@0' },
      { code: 'wrong-port', seen: 'port@0', expected: 'port@1' },
    ]);
  });

  it('include an output on a port that has none, and an 8-bit address', () => {
    const chip = `&i2c { ${bridge('chip', 'ti,sn65dsi83', 'dsi_out', 'panel_in', 'reg = <0xd8>;')} };`;
    expect(
      plan(sink('panel', 'panel-lvds', 'chip_out'), chip + feed('dsi', 'chip_in')).outputs[0].problems,
    ).toMatchObject([
      { code: 'bad-address', remedy: expect.stringContaining('0x6c') },
      { code: 'wrong-port', expected: 'port@2' },
    ]);
  });

  it('include an address that is taken, and a disabled bus, beyond a connector', () => {
    const top = `dock { far { i2c-parent = <&i2c>; ${sink('hdmi', 'sil,sii9022', 'lcdc_out', 'reg = <0x39>;')} }; };`;
    const withBus = (body: string) => findings(plan(top, `${feed('lcdc', 'hdmi_in')} &i2c { ${body} };`));
    expect(withBus('')).toEqual([]);
    expect(withBus('codec@10 { compatible = "other,codec"; reg = <0x10>, <0x39>; };')).toEqual([
      'error address-conflict /dock/far/hdmi',
    ]);
    expect(withBus('status = "disabled";')).toEqual(['error bus-disabled /dock/far/hdmi']);
  });

  it('include an encoder whose controller is disabled', () => {
    const rest = `&dsi { ${ports({ 0: endpoint('in', 'lcdc_out'), 1: endpoint('out', 'panel_in') })} }; ${feed('lcdc', 'in')} &lcdc { status = "disabled"; };`;
    expect(findings(plan(sink('panel', 'panel-dpi', 'out'), rest))).toEqual([
      'warning source-disabled /soc/display@5000',
    ]);
  });

  it('let alternatives, and a panel and its backlight, share a line with a warning', () => {
    const line = 'enable-gpios = <&gpio 1 0>;';
    const both = `&lcdc { port { ${endpoint('to_a', 'a_in', 0)} ${endpoint('to_b', 'b_in', 1)} }; };`;
    expect(
      findings(plan(sink('a', 'panel-dpi', 'to_a', line) + sink('b', 'panel-dpi', 'to_b', line), both)),
    ).toEqual(['warning gpio-conflict /a', 'warning gpio-conflict /b']);
    expect(
      findings(changed('&panel { reset-gpios = <&gpio 7 0>; }; &light { enable-gpios = <&gpio 7 0>; };')),
    ).toEqual([`warning gpio-conflict ${PANEL}`, 'warning gpio-conflict /light']);
  });
});
