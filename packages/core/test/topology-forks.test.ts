import { describe, expect, it } from 'vitest';
import { DriverSet } from '../src/plan/loader/drivers.js';
import { bridge, endpoint, feed, findings, outline, plan, port, ports, sink } from './topology-boards.js';

describe('forks and joins', () => {
  const alternatives = (result) =>
    Object.fromEntries(result.outputs.map((one) => [one.id, one.alternatives]));
  const twoPanels = sink('a', 'panel-dpi', 'to_a') + sink('b', 'panel-dpi', 'to_b');

  it('makes alternatives of the endpoints of one port, numbered in their order', () => {
    const result = plan(
      twoPanels,
      `&lcdc { port { ${endpoint('to_a', 'a_in', 1)} ${endpoint('to_b', 'b_in', 0)} }; };`,
    );
    expect(outline(result)).toEqual(['DPI-1 display@5000 > b', 'DPI-2 display@5000 > a']);
    expect(alternatives(result)).toEqual({ 'DPI-1': ['DPI-2'], 'DPI-2': ['DPI-1'] });
  });

  it('keeps the ports of a source independent', () => {
    const result = plan(
      twoPanels,
      `&lcdc { ${ports({ 0: endpoint('to_a', 'a_in'), 1: endpoint('to_b', 'b_in') })} };`,
    );
    expect(alternatives(result)).toEqual({ 'DPI-1': [], 'DPI-2': [] });
  });

  it('keeps the ports of a hub independent, but not the endpoints of one of them', () => {
    const graph = ports({
      0: endpoint('in', 'lcdc_out'),
      1: endpoint('to_dp', 'dp_in'),
      2: endpoint('to_a', 'a_in', 0) + endpoint('to_b', 'b_in', 1),
      3: endpoint('spare'),
    });
    const hub = `&i2c { hub@4f { compatible = "lontium,lt8713sx"; reg = <0x4f>; ${graph} }; };`;
    const result = plan(twoPanels + sink('dp', 'dp-connector', 'to_dp'), hub + feed('lcdc', 'in'));
    expect(alternatives(result)).toEqual({ 'DP-1': [], 'DPI-1': ['DPI-2'], 'DPI-2': ['DPI-1'] });
    expect(findings(result)).toEqual([]);
  });

  it('makes alternatives of two sources for one sink, unless one is disabled', () => {
    const top = `panel { compatible = "panel-dpi"; port { ${endpoint('one', 'lcdc_out', 0)} ${endpoint('two', 'lcdc2_out', 1)} }; };`;
    const sources = feed('lcdc', 'one') + feed('lcdc2', 'two');
    expect(alternatives(plan(top, sources))).toEqual({ 'DPI-1': ['DPI-2'], 'DPI-2': ['DPI-1'] });
    const result = plan(top, `${sources} &lcdc { status = "disabled"; };`);
    expect([outline(result), findings(result)]).toEqual([['DPI-1 display@6000 > panel'], []]);
  });

  it.each([
    ['in order', 0, 1],
    ['swapped', 1, 0],
  ])('makes one output of a dual link that is %s', (_, a, b) => {
    const graph = ports({
      0: endpoint('in', 'dsi_out'),
      2: endpoint('a', 'from_a'),
      3: endpoint('b', 'from_b'),
    });
    const result = plan(
      `panel { compatible = "panel-lvds"; ${ports({ [a]: endpoint('from_a', 'a'), [b]: endpoint('from_b', 'b') })} };`,
      `&i2c { lvds@2c { compatible = "ti,sn65dsi84"; reg = <0x2c>; ${graph} }; };` + feed('dsi', 'in'),
    );
    expect([outline(result), findings(result)]).toEqual([['LVDS-1 dsi@7000 > lvds@2c > panel'], []]);
    expect(result.outputs[0].chain[0].outputEndpoint?.parent?.name).toBe('port@2');
  });

  it('makes one output of a dual link from two blocks', () => {
    const top = `panel { compatible = "panel-lvds"; ${ports({ 0: endpoint('odd', 'lcdc2_out'), 1: endpoint('even', 'lcdc_out') })} };`;
    expect(outline(plan(top, feed('lcdc', 'even') + feed('lcdc2', 'odd')))).toEqual([
      'LVDS-1 display@6000 > panel',
    ]);
  });
});

describe('a chain without a panel or socket', () => {
  const transmitter = (graph: Record<number, string>) =>
    `&i2c { hdmi@39 { compatible = "sil,sii9022"; reg = <0x39>; ${ports(graph)} }; cec@60 { compatible = "sil,sii9022-cpi", "sil,sii9022"; reg = <0x60>; }; };`;

  it('ends in a transmitter, whose audio port and CEC twin do not count', () => {
    const chip = transmitter({ 0: endpoint('in', 'lcdc_out'), 3: endpoint('audio', 'i2s_out') });
    const result = plan('', chip + feed('lcdc', 'in') + feed('i2s', 'audio'));
    expect([outline(result), findings(result)]).toEqual([['HDMI-A-1 display@5000 > hdmi@39'], []]);
  });

  it("takes a controller on a transmitter's output port for a second input", () => {
    const chip = transmitter({ 0: endpoint('in', 'lcdc2_out'), 1: endpoint('in2', 'lcdc_out') });
    const result = plan('', chip + feed('lcdc2', 'in') + feed('lcdc', 'in2'));
    expect(outline(result)).toEqual(['HDMI-A-1 display@6000 > hdmi@39', 'HDMI-A-2 display@5000 > hdmi@39']);
    expect([result.outputs[0].alternatives, findings(result)]).toEqual([['HDMI-A-2'], []]);
  });

  it('does not end in a transmitter whose socket is disabled', () => {
    const chip = transmitter({ 0: endpoint('in', 'lcdc_out'), 1: endpoint('out', 'hdmi_in') });
    const result = plan(
      sink('hdmi', 'hdmi-connector', 'out', 'status = "disabled";'),
      chip + feed('lcdc', 'in'),
    );
    expect(outline(result)).toEqual(['HDMI-A-1 display@5000 > hdmi@39 > ?']);
    expect(result.outputs[0].problems).toMatchObject([
      { severity: 'warning', message: 'The chain stops here: /hdmi is disabled.' },
    ]);
  });

  it('names an unknown transmitter that ends its chain', () => {
    const chip = `&i2c { hdmi@70 { compatible = "other,tx1"; reg = <0x70>; ${port('in', 'lcdc_out')} }; };`;
    const result = plan('', chip + feed('lcdc', 'in'));
    expect([outline(result), findings(result)]).toEqual([
      ['HDMI-A-1 display@5000 > hdmi@70'],
      ['error no-driver /soc/i2c@2000/hdmi@70'],
    ]);
  });

  it('never fails a board over a dangling bridge', () => {
    const dangling = (properties = '') => bridge('chip', 'lvds-encoder', 'lcdc_out', undefined, properties);
    const source = feed('lcdc', 'chip_in');
    expect(outline(plan(dangling(), source))).toEqual(['LVDS-1 display@5000 > chip > ?']);
    expect(findings(plan(dangling(), source, new DriverSet([])))).toEqual([
      'warning driver-not-installed /chip',
      'warning incomplete-chain /chip',
    ]);
    const unpowered = plan(
      dangling('powerdown-gpios = <&gpio 1 0>;'),
      `${source} &gpio { status = "disabled"; };`,
    );
    expect(findings(unpowered)).toEqual([
      'board warning gpio-controller-disabled /chip',
      'board warning incomplete-chain /chip',
    ]);
  });

  it("waits at an add-on connector, and never renames the board's own outputs", () => {
    const dock = (tail = '') =>
      `dock { compatible = "ge,sunh-addon-connector"; dsi { ${ports({ 0: endpoint('in', 'lcdc_out'), 1: tail })} }; };` +
      sink('own', 'panel-dpi', 'lcdc2_out');
    const sources = feed('lcdc', 'in') + feed('lcdc2', 'own_in');
    const empty = plan(dock(), sources);
    expect(outline(empty)).toEqual(['DPI-1 display@6000 > own', 'Unknown-1 display@5000 > dock > ?']);
    expect(findings(empty)).toEqual(['note waiting-for-addon /dock']);
    const plugged = plan(dock(endpoint('out', 'added_in')) + sink('added', 'panel-dpi', 'out'), sources);
    expect([outline(plugged), findings(plugged)]).toEqual([
      ['DPI-1 display@6000 > own', 'DPI-2 display@5000 > dock > added'],
      [],
    ]);
  });
});
