import { writeDtb } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { DriverSet } from '../src/plan/loader/drivers.js';
import { installLine, planBoard } from '../src/plan/plan.js';
import {
  board,
  bridge,
  endpoint,
  fakePackage,
  feed,
  findings,
  installed,
  outline,
  plan,
  port,
  ports,
  sink,
} from './topology-boards.js';

const DVI =
  bridge('encoder', 'ti,tfp410', 'lcdc_out', 'dvi_in') +
  sink('dvi', 'dvi-connector', 'encoder_out', 'digital;');

describe('a chain', () => {
  it('runs from the last block of the SoC to the sink, with its endpoints and packages', () => {
    const { tree } = board(DVI, feed('lcdc', 'encoder_in'));
    const before = writeDtb(tree);
    const { model, outputs, problems } = planBoard(tree, installed());
    expect([model, outputs.length, problems]).toEqual(['Test board', 1, []]);
    const [output] = outputs;
    expect(output).toMatchObject({ id: 'DVI-D-1', type: 'DVI-D', alternatives: [], problems: [] });
    expect([output.source, output.sourceEndpoint, output.sink].map((node) => node?.path)).toEqual([
      '/soc/display@5000',
      '/soc/display@5000/port/endpoint',
      '/dvi',
    ]);
    expect(
      output.chain.map((one) => [
        one.compatible,
        one.package?.name,
        one.inputEndpoint?.path,
        one.outputEndpoint?.path,
      ]),
    ).toEqual([
      [
        'ti,tfp410',
        '@firstlight/driver-tfp410',
        '/encoder/ports/port@0/endpoint',
        '/encoder/ports/port@1/endpoint',
      ],
      ['dvi-connector', '@firstlight/driver-display-connector', '/dvi/port/endpoint', undefined],
    ]);
    expect(writeDtb(tree)).toEqual(before);
  });

  it.each([
    ['named for the SoC', bridge('glue', 'acme,soc-parallel-display', 'lcdc_out', 'panel_in'), ''],
    [
      'inside a block',
      '',
      `&lcdc2 { glue { ${ports({ 0: endpoint('glue_in', 'lcdc_out'), 1: endpoint('glue_out', 'panel_in') })} }; };`,
    ],
  ])('leaves glue that is %s to the kernel', (_, top, rest) => {
    const result = plan(top + sink('panel', 'panel-dpi', 'glue_out'), rest + feed('lcdc', 'glue_in'));
    expect(outline(result)).toEqual(['DPI-1 glue > panel']);
  });

  it.each([
    ['acme,tx100', ''],
    ['acme,soc-tx', 'enable-gpios = <&gpio 1 0>;'],
  ])("does not take the SoC vendor's own bridge %s for glue", (compatible, properties) => {
    const top =
      bridge('chip', compatible, 'lcdc_out', 'panel_in', properties) + sink('panel', 'panel-dpi', 'chip_out');
    const result = plan(top, feed('lcdc', 'chip_in'));
    expect(outline(result)).toEqual(['DPI-1 display@5000 > chip > panel']);
    expect(findings(result)).toEqual(['error no-driver /chip']);
  });

  it('does not take a chip on an oddly named bus for a part of its controller', () => {
    const chip = bridge('chip', 'other,b1', 'lcdc_out', 'panel_in', 'reg = <0x2c>;');
    const bus = `&soc { serial@b000 { reg = <0xb000 4>; #size-cells = <0>; ${chip} }; };`;
    const result = plan(sink('panel', 'panel-dpi', 'chip_out'), bus + feed('lcdc', 'chip_in'));
    expect(findings(result)).toEqual(['error no-driver /soc/serial@b000/chip']);
  });

  it('takes a controller without registers for the source', () => {
    const top =
      `video { compatible = "other,video"; ${port('out', 'panel_in')} };` + sink('panel', 'panel-dpi', 'out');
    expect(outline(plan(top))).toEqual(['DPI-1 video > panel']);
  });

  it('follows the ports of a manifest that numbers them backwards', () => {
    const chip = `lvds@48 { compatible = "parade,ps8622"; reg = <0x48>; ${ports({ 0: endpoint('out', 'panel_in'), 1: endpoint('in', 'lcdc_out') })} };`;
    const result = plan(sink('panel', 'panel-dpi', 'out'), `&i2c { ${chip} };` + feed('lcdc', 'in'));
    expect([outline(result), findings(result)]).toEqual([['LVDS-1 display@5000 > lvds@48 > panel'], []]);
  });

  it('orders unknown chips by the conventions, wherever they stand in the tree', () => {
    const top =
      sink('glass', 'other,g1', 'b_out') +
      bridge('b', 'other,b1', 'a_out', 'glass_in') +
      bridge('a', 'other,a1', 'lcdc_out', 'b_in');
    const result = plan(top, feed('lcdc', 'a_in'));
    expect(outline(result)).toEqual(['Unknown-1 display@5000 > a > b > glass']);
    expect(findings(result)).toEqual(['error no-driver /a', 'error no-driver /b', 'error no-driver /glass']);
    expect(result.outputs[0].chain.map(({ packageName }) => packageName)).toEqual([null, null, null]);
  });

  it.each([
    ['from the source', 'panel_in', undefined, '/panel/port/endpoint'],
    ['from the panel', undefined, 'lcdc_out', '/soc/display@5000/port/endpoint'],
  ])('follows a link made only %s', (_, forward, back, silent) => {
    const result = plan(sink('panel', 'panel-dpi', back), feed('lcdc', forward));
    expect([outline(result), findings(result)]).toEqual([
      ['DPI-1 display@5000 > panel'],
      [`warning endpoint-one-way ${silent}`],
    ]);
  });

  it('follows plain phandles, but not those of a touch screen or a boot framebuffer', () => {
    const result = plan(
      `panel: panel { compatible = "panel-lvds"; };
       chip: chip { compatible = "lvds-encoder"; panel = <&panel>; };
       chosen { framebuffer { compatible = "simple-framebuffer"; panel = <&panel>; }; };`,
      `&i2c { touch@10 { compatible = "other,touch"; reg = <0x10>; panel = <&panel>; }; }; &lcdc { acme,bridge = <&chip>; };`,
    );
    expect([outline(result), findings(result)]).toEqual([['LVDS-1 display@5000 > chip > panel'], []]);
    expect(result.outputs[0].chain[1].inputEndpoint).toBeUndefined();
  });

  it("takes timings without a compatible for the kernel's own business", () => {
    expect(
      plan('', '&lcdc { display = <&timings>; timings: display0 { display-timings {}; }; };'),
    ).toMatchObject({ outputs: [], problems: [{ code: 'kernel-display', severity: 'note' }] });
  });

  it('finds DSI panels that are only children of their host', () => {
    const panel = 'panel@0 { compatible = "ortustech,com35h3p70ulc"; reg = <0>; };';
    const host = `host@e { compatible = "toshiba,tc358768"; reg = <0xe>; ${ports({ 0: endpoint('in', 'lcdc_out') })} ${panel} };`;
    const result = plan(
      '',
      `&i2c { ${host} }; &dsi { glass@0 { compatible = "other,g1"; reg = <0>; }; };` + feed('lcdc', 'in'),
    );
    expect(outline(result)).toEqual(['DSI-1 display@5000 > host@e > panel@0', 'DSI-2 dsi@7000 > glass@0']);
    expect(findings(result)).toEqual(['error no-driver /soc/dsi@7000/glass@0']);
  });
});

describe('the type of an output', () => {
  it.each([
    ['hdmi-connector', 'type = "c";', 'HDMI-A'],
    ['hdmi-connector', 'type = "b";', 'HDMI-B'],
    ['dvi-connector', 'analog;', 'DVI-A'],
    ['dvi-connector', 'analog; digital;', 'DVI-I'],
    ['svideo-connector', '', 'SVIDEO'],
    ['panel-lvds', '', 'LVDS'],
    ['edp-panel', '', 'eDP'],
    ['other,g1', 'data-mapping = "vesa-24";', 'LVDS'],
    ['other,g1', '', 'DPI'],
  ])('is that of %s { %s }', (compatible, properties, type) => {
    expect(
      plan(sink('end', compatible, 'lcdc_out', properties), feed('lcdc', 'end_in')).outputs[0].type,
    ).toBe(type);
  });

  it("is the bridge's for a panel behind it, and the socket's for a socket", () => {
    const behindDecoder = (compatible: string) =>
      plan(
        bridge('chip', 'lvds-decoder', 'lcdc_out', 'end_in') + sink('end', compatible, 'chip_out'),
        feed('lcdc', 'chip_in'),
      ).outputs[0].type;
    expect([behindDecoder('panel-lvds'), behindDecoder('vga-connector')]).toEqual(['DPI', 'VGA']);
  });
});

describe('what is no display', () => {
  const receiver = (to?: string) =>
    `&i2c { chip@4c { compatible = "other,c1"; reg = <0x4c>; ${ports({ 0: endpoint('in', 'hdmi_in'), 2: endpoint('out', to) })} }; };`;
  const socket = sink('hdmi', 'hdmi-connector', 'in');

  it.each([
    ['a socket that feeds a capture chip', socket, receiver('csi_out') + feed('csi', 'out')],
    ['the same where the capture block is not linked', socket, receiver()],
    [
      'the same where the block has no telling name',
      socket,
      `${receiver('far')} &soc { blob@a000 { reg = <0xa000 4>; ${port('far', 'out')} }; };`,
    ],
    ['a socket on a capture block', sink('hdmi', 'hdmi-connector', 'csi_out'), feed('csi', 'hdmi_in')],
    [
      'a known bridge that feeds a capture block',
      bridge('chip', 'lvds-decoder', undefined, 'csi_out'),
      feed('csi', 'chip_out'),
    ],
    ['a camera', sink('camera', 'other,c1', 'csi_out'), feed('csi', 'camera_in')],
    ['a codec', sink('codec', 'other,c1', 'i2s_out'), feed('i2s', 'codec_in')],
    ['a Type-C socket', sink('usb', 'usb-c-connector', 'lcdc_out'), feed('lcdc', 'usb_in')],
  ])('passes over %s', (_, top, rest) => {
    expect(plan(top, rest)).toMatchObject({ outputs: [], problems: [] });
  });

  it('only warns of a socket whose binding is obsolete', () => {
    const result = plan(sink('tv', 'connector-analog-tv', 'lcdc_out'), feed('lcdc', 'tv_in'));
    expect(findings(result)).toEqual(['board warning no-driver /tv']);
  });

  it.each([
    ['encoder', ['board warning node-disabled /encoder']],
    ['encoder_in', ['board warning node-disabled /encoder/ports/port@0/endpoint']],
  ])('drops a chain whose %s is disabled, and says so', (label, expected) => {
    const result = plan(DVI, `${feed('lcdc', 'encoder_in')} &${label} { status = "disabled"; };`);
    expect([result.outputs, findings(result)]).toEqual([[], expected]);
  });
});

describe('missing drivers', () => {
  it('are named with their install line, one line for all boards', () => {
    const only = new DriverSet([
      fakePackage('sockets', [{ compatible: ['dvi-connector'], role: 'connector' }]),
    ]);
    const first = plan(DVI, feed('lcdc', 'encoder_in'), only);
    expect(first.outputs[0].problems).toMatchObject([
      {
        code: 'driver-not-installed',
        node: '/encoder',
        remedy: expect.stringMatching(/^npm install @firstlight\/driver-tfp410 \(.*tarball/),
      },
    ]);
    const second = plan(sink('panel', 'panel-dpi', 'lcdc_out'), feed('lcdc', 'panel_in'), only);
    expect(installLine([second, first, first])).toBe(
      'npm install @firstlight/driver-tfp410 @firstlight/panel-simple',
    );
    expect(installLine([plan(DVI, feed('lcdc', 'encoder_in'))])).toBeUndefined();
  });

  it('fail only the output that needs them', () => {
    const rival = fakePackage('rival', [{ compatible: ['ti,tfp410'], role: 'bridge' }]);
    const result = plan(
      DVI + sink('panel', 'panel-dpi', 'lcdc2_out'),
      feed('lcdc', 'encoder_in') + feed('lcdc2', 'panel_in'),
      installed(rival),
    );
    expect(result.outputs.map(({ problems }) => problems.map(({ code }) => code))).toEqual([
      ['driver-conflict'],
      [],
    ]);
    expect(installLine([result])).toBeUndefined();
  });
});
