import { writeDts } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { hardwareRouteOf, restoreHandover } from '../src/index.js';
import { bootedTreeOf, standInOf } from '../src/stand-ins/booted.js';
import { board, DSI_PANEL, HDMI_COMPANION, I2C_BRIDGE, INPUT, SPI_PANEL } from './support/boards.js';
import { on, panel, rehearsed } from './support/controllers.js';
import { handedOver } from './support/handed-over.js';

const LINK = { link: true };
const DESIGNWARE = 'st,stm32-dsi';
const ROOT = '/firstlight-stand-in-0';
const CHILD = '/display@500/firstlight-stand-in-0';
const LVDS_PANEL = panel('auo,b101aw03');
const DSI_BRIDGE = `
&i2c { bridge@2c { compatible = "ti,sn65dsi83"; reg = <0x2c>; enable-gpios = <&gpio 4 0>; bridge_ports: ports {
  #address-cells = <1>; #size-cells = <0>;
  port@0 { reg = <0>; in: endpoint { remote-endpoint = <&out>; data-lanes = <1 2 3>; }; };
  port@2 { reg = <2>; onward: endpoint { remote-endpoint = <&panel_in>; }; };
}; }; };
/ { panel { compatible = "auo,g101evn010"; port { panel_in: endpoint { remote-endpoint = <&onward>; }; }; }; };`;
const AUX_PANEL = `&source { aux-bus { panel { compatible = "auo,b101aw03"; ${INPUT} }; }; };`;
const BY_PHANDLE = `&source { /delete-node/ port; fsl,panel = <&panel>; };
/ { panel: panel { compatible = "sharp,ls037v7dw01"; }; };`;

const linkIn = (booted) => booted.nodes().find((node) => node.compatible.includes('firstlight,link'));

describe('a link', () => {
  it.each([
    ['a parallel port', I2C_BRIDGE, ROOT, 'bridge', 'HDMI-A'],
    ['an LVDS port that asks a panel', on('fsl,imx6q-ldb') + LVDS_PANEL, ROOT, 'panel', 'LVDS'],
    ['a phandle to a panel', BY_PHANDLE, ROOT, 'panel', 'DPI'],
    ['a DSI host, for its child', DSI_PANEL + on(DESIGNWARE), `${CHILD}@0`, 'bridge', 'DSI'],
    [
      'a DSI host, on channel 2',
      `${DSI_PANEL + on(DESIGNWARE)} &{/display@500/panel@0} { reg = <2>; };`,
      `${CHILD}@2`,
      'bridge',
      'DSI',
    ],
    ['a DSI host, for a chip on I2C', on(DESIGNWARE) + DSI_BRIDGE, ROOT, 'bridge', 'LVDS'],
    [
      'a DSI host that looks among its children',
      on('allwinner,sun50i-a64-mipi-dsi') + DSI_BRIDGE,
      `${CHILD}@0`,
      'panel',
      'LVDS',
    ],
    [
      'an eDP port with an AUX bus',
      on('qcom,sc7280-edp') + AUX_PANEL,
      '/display@500/aux-bus/firstlight-stand-in-0',
      'bridge',
      'LVDS',
    ],
    ['an eDP port that takes a panel', on('rockchip,rk3399-edp') + LVDS_PANEL, ROOT, 'panel', 'LVDS'],
  ])('stands behind %s', async (_, source, path, face, type) => {
    const { booted, tree, output } = await rehearsed(source, LINK);
    const link = linkIn(booted);
    expect([link.path, link.available, link.string('firstlight,connector-type')]).toEqual([path, true, type]);
    // A bridge without a timing looks unplugged, which keeps video out of dark chips.
    expect([link.has('firstlight,panel'), link.child('panel-timing') !== undefined]).toEqual([
      face === 'panel',
      face === 'panel',
    ]);
    const target =
      booted.byLabel('out')?.reference('remote-endpoint').parent.parent ??
      booted.byLabel('source').reference('fsl,panel');
    expect(target.path).toBe(path);
    if (link.has('reg'))
      expect([`@${link.u32('reg')}`, link.parent.u32('#address-cells')]).toEqual([path.slice(-2), 1]);
    expect(standInOf(bootedTreeOf(booted), output)).toMatchObject({ kind: 'link', nodes: [path], modes: [] });
    restoreHandover(booted);
    expect(writeDts(booted)).toBe(writeDts(tree));
  });

  it('is not needed where the kernel keeps the socket', async () => {
    const { booted, outputs, codes } = await rehearsed(HDMI_COMPANION, LINK);
    expect([linkIn(booted), outputs, codes]).toEqual([undefined, ['HDMI-A-1'], []]);
  });

  it("attaches as the chip's driver did", async () => {
    const link = linkIn((await rehearsed(on(DESIGNWARE) + DSI_BRIDGE, LINK)).booted);
    expect([link.u32('firstlight,dsi-lanes'), link.string('firstlight,dsi-format')]).toEqual([3, 'RGB888']);
    expect(link.strings('firstlight,dsi-flags')).toEqual([
      'video',
      'burst',
      'no-hfp',
      'no-hbp',
      'no-hsa',
      'no-eot',
    ]);
  });

  it('attaches by the tree where no driver did, and says so', () => {
    const { booted, problems } = handedOver(board(on(DESIGNWARE) + DSI_BRIDGE), LINK);
    expect([linkIn(booted).u32('firstlight,dsi-lanes'), problems[0].code]).toEqual([3, 'link-dsi-assumed']);
  });

  it("carries the chain's format, size, rotation and pins", async () => {
    const link = linkIn(
      (
        await rehearsed(
          `${LVDS_PANEL} &panel { rotation = <270>; pinctrl-names = "default"; pinctrl-0 = <&lcd_pins>; };`,
          LINK,
        )
      ).booted,
    );
    expect(['firstlight,bus-format', 'width-mm', 'rotation'].map((name) => link.u32(name))).toEqual([
      0x1010, 223, 270,
    ]);
    expect([link.string('data-mapping'), link.reference('pinctrl-0').name]).toEqual(['jeida-18', 'lcd']);
  });

  it.each([
    [DESIGNWARE, undefined],
    ['mediatek,mt8183-dsi', undefined],
    ['renesas,rzg2l-mipi-dsi', 'no commands at all'],
  ])("is warned of if %s cannot send the panel's commands", async (host, objection) => {
    const { problems } = await rehearsed(DSI_PANEL + on(host), LINK);
    const warnings = problems
      .filter(({ code }) => code === 'link-dsi-commands')
      .map(({ message }) => message);
    expect(warnings).toEqual(objection ? [expect.stringContaining(objection)] : []);
  });

  const packet = { type: 0x05, write: [0x10], phase: 'disable' };
  it.each([
    ['renesas,rzg2l-mipi-dsi', [], ['video'], undefined],
    ['mediatek,mt8183-dsi', [{ ...packet, readLength: 10 }], ['video'], undefined],
    ['mediatek,mt8183-dsi', [{ ...packet, readLength: 11 }], ['video'], '10 of the 11'],
    ['allwinner,sun6i-a31-mipi-dsi', [packet, { ...packet, type: 0x29 }], ['video'], 'type 0x29'],
    ['fsl,imx8mq-nwl-dsi', [packet], ['video'], undefined],
    ['fsl,imx8mq-nwl-dsi', [{ ...packet, phase: 'post-disable' }], ['video'], 'post-disable'],
    ['brcm,bcm2711-dsi1', [], [], 'command mode'],
  ])('is held to the limits of %s: %#', (host, messages, flags, objection) => {
    const video = { dsi: { lanes: 2, format: 'RGB888', flags, messages } };
    const { problems, booted } = handedOver(board(DSI_PANEL + on(host)), { video, ...LINK });
    const warnings = problems
      .filter(({ code }) => code === 'link-dsi-commands')
      .map(({ message }) => message);
    expect(warnings).toEqual(objection ? [expect.stringContaining(objection)] : []);
    expect(linkIn(booted).has('firstlight,dsi-ends-at-disable')).toBe(host.includes('nwl'));
  });

  it.each([
    ['qcom,mdss-dsi-ctrl', 'makes no device at all, so every output', false],
    ['nvidia,tegra124-dsi', 'failed, DSI-1 stays dark', false],
    ['test,dsi', 'may make no device', true],
  ])('comes with what a missing module costs on %s', async (host, cost, isUnchecked) => {
    const { problems, codes } = await rehearsed(DSI_PANEL + on(host), LINK);
    expect(problems.find(({ code }) => code === 'link-needs-module').message).toContain(cost);
    expect(codes.includes('handover-unchecked')).toBe(isUnchecked);
  });

  it('is warned of video without power only as a panel', async () => {
    const isWarned = async (host) =>
      (await rehearsed(host + SPI_PANEL, LINK)).codes.includes('handover-early-video');
    expect([await isWarned(''), await isWarned(on('rockchip,rk3399-edp'))]).toEqual([false, true]);
  });

  it('gets more time for a hook that needs it', async () => {
    const slowRail = (ms) => `${SPI_PANEL} &rail { startup-delay-us = <${ms}000>; };`;
    const timeoutsFor = async (ms) =>
      linkIn((await rehearsed(slowRail(ms), LINK)).booted).u32s('firstlight,timeouts-ms');
    expect(await timeoutsFor(100)).toBeUndefined();
    const [preEnable, ...others] = await timeoutsFor(3000);
    expect(preEnable).toBeGreaterThan(4000);
    expect(Math.min(...others)).toBeGreaterThan(1000);
    expect(others.reduce((sum, ms) => sum + ms, preEnable)).toBeLessThanOrEqual(9500);
    const video = { hooksMs: [5000, 4000, 0, 0] };
    expect(handedOver(board(SPI_PANEL), { video, ...LINK }).problems[0].message).toContain('5000, 4000');
  });

  it('is refused behind two DSI hosts', () => {
    const second = `
      / { dsi@700 { reg = <0x700 4>; compatible = "${DESIGNWARE}"; port { out2: endpoint { remote-endpoint = <&in2>; }; }; }; };
      &bridge_ports { port@1 { reg = <1>; in2: endpoint { remote-endpoint = <&out2>; }; }; };`;
    const dual = board(on(DESIGNWARE) + DSI_BRIDGE + second);
    expect(handedOver(dual, LINK).problems).toMatchObject([
      { message: expect.stringContaining('two DSI hosts') },
    ]);
    expect(hardwareRouteOf(dual.output, dual.plan).route).toBe('none');
  });
});
