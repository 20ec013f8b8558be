import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Board, formatMode } from '@firstlight/core';
import { applyOverlay, readDeviceTree, readOverlay, writeDts } from '@firstlight/devicetree';
import { SimHost } from '@firstlight/host-sim';
import { describe, expect, it } from 'vitest';
import { workspaceDrivers } from '../../../test/support/drivers.js';
import { judgeStandIn } from '../../../test/support/stock-kernel.js';
import { PARALLEL_PANELS } from '../../panel-simple/src/table/parallel.js';
import { tableModes } from '../../panel-simple/src/table/timings.js';
import { hardwareRouteOf, restoreHandover } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { standInModesOf } from '../src/stand-ins/booted.js';
import { CONTROLLER_FAMILIES, PI_DSI_FAMILY } from '../src/stand-ins/controllers.js';
import { LINK_HOSTS } from '../src/stand-ins/link-hosts.js';
import { tablePanelOf, tablePanels } from '../src/stand-ins/table-panels.js';
import {
  board,
  DSI_PANEL,
  HDMI_COMPANION,
  I2C_BRIDGE,
  INPUT,
  plan,
  SPI_PANEL,
  VGA,
} from './support/boards.js';
import { on, panel, rehearsed } from './support/controllers.js';
import { FakeMachine } from './support/fake-machine.js';
import { handedOver } from './support/handed-over.js';

const STAND_IN = '/firstlight-stand-in-0';
const TIDSS = on('ti,am625-dss', 'port { reg = <1>; };');
const IMX = 'fsl,imx-parallel-display';
const HLCDC = 'atmel,hlcdc-display-controller';
const PANEL_24 = panel('rocktech,rk043fn48h');
/** It samples on the rising edge. */
const PANEL_18 = panel('edt,etm0700g0dh6');
const PANEL_18_FALLING = panel('edt,etm0700g0edh6');
const LVDS_PANEL = panel('auo,b101aw03');
const TIMING = `clock-frequency = <30000000>; hactive = <800>; hfront-porch = <50>; hsync-len = <128>; hback-porch = <88>;
  vactive = <480>; vfront-porch = <35>; vsync-len = <2>; vback-porch = <8>; hsync-active = <0>; vsync-active = <0>;
  de-active = <1>; pixelclk-active = <1>;`;
const TIMED = `&panel { panel-timing { ${TIMING} }; };`;
const DPI_PANEL = panel('panel-dpi') + TIMED;

const kernelModesOf = (booted, output) => standInModesOf(new Machine(new FakeMachine(booted).root), output);

describe('the stand-in', () => {
  it.each([
    ['tidss, a table panel', TIDSS + PANEL_24, 'table'],
    ['tidss, an HDMI bridge', TIDSS + I2C_BRIDGE, 'encoder'],
    ['tidss, a panel that names no format', TIDSS + DPI_PANEL, 'encoder'],
    ["tidss, the board's own timing", TIDSS + panel('ampire,am-800480l1tmqw-t00h') + TIMED, 'table'],
    ['tidss, LVDS', on('ti,am65x-dss') + LVDS_PANEL, 'panel-lvds'],
    ['Ingenic, 3 x 8 bits', on('ingenic,jz4740-lcd') + panel('giantplus,gpm940b0'), 'table'],
    ['Ingenic, the Sharp signals', on('ingenic,jz4725b-lcd') + panel('sharp,ls020b1dd01d'), 'table'],
    ['HLCDC, 18 bits', on(HLCDC) + PANEL_18, 'panel-dpi'],
    ['HLCDC, no format', on(HLCDC) + DPI_PANEL, 'panel-dpi'],
    ['mxsfb, 24 bits', on('fsl,imx6sx-lcdif') + PANEL_24, 'panel-dpi'],
    ['mxsfb, 18 bits', on('fsl,imx6sx-lcdif') + PANEL_18, 'table'],
    ['i.MX6, the falling edge', on(IMX) + PANEL_18_FALLING, 'table'],
    ['i.MX6, a bridge', on(IMX, 'interface-pix-fmt = "rgb24";') + I2C_BRIDGE, 'encoder'],
    [
      'i.MX6, wired for an LVDS transmitter',
      on(IMX, 'interface-pix-fmt = "lvds666";') + LVDS_PANEL,
      'panel-dpi',
    ],
    ['vc4, 24 bits', on('brcm,bcm2835-dpi') + PANEL_24, 'table'],
    ['vc4, 18 bits', on('brcm,bcm2835-dpi') + PANEL_18, 'panel-dpi'],
    ['Rockchip, 18 bits', on('rockchip,px30-vop-big') + PANEL_18, 'table'],
    ['PL111, grey', on('arm,pl111') + panel('ti,nspire-classic-lcd-panel'), 'table'],
    ['TI LCDC, 18 bits', on('ti,am33xx-tilcdc') + PANEL_18, 'panel-dpi'],
  ])('suits %s', async (_, source, kind) => {
    const { booted, tree, output, video, codes } = await rehearsed(source);
    expect(judgeStandIn(booted, output, video)).toEqual({ kind, isKnown: true, faults: [] });
    expect(codes.filter((code) => code !== 'handover-fixed-mode')).toEqual([]);
    expect(kernelModesOf(booted, output).map(({ clockKHz }) => clockKHz)).toContain(video.mode.clockKHz);
    restoreHandover(booted);
    expect(writeDts(booted)).toBe(writeDts(tree));
  });

  const FALLING_18 = { busFormat: 'RGB666_1X18', busFlags: ['pixdata-sample-negedge'] };
  it.each([
    [TIDSS, FALLING_18, 'stays dark'],
    [TIDSS, { busFormat: 'RGB888_1X7X4_SPWG' }, 'RGB888_1X7X4_SPWG'],
    [on('ti,am65x-dss'), { busFormat: 'RGB888_1X24' }, 'LVDS port'],
    [on('ingenic,jz4770-lcd'), { busFormat: 'RGB888_1X24', busFlags: ['sharp-signals'] }, 'sharp-signals'],
    [on('fsl,imx28-lcdif'), { busFormat: 'RGB565_1X16' }, 'sends 24 bits'],
    [on(IMX), FALLING_18, 'rising edge'],
    [on(IMX, 'interface-pix-fmt = "bgr666";'), { busFlags: ['de-low'] }, 'RGB666_1X18, de-low'],
    [on('fsl,imx6q-ldb'), {}, 'a default format'],
    [on('brcm,bcm2835-dpi'), { busFormat: 'RGB888_1X24' }, 'sends 18 bits'],
  ])('is refused where none can work, and the link suggested: %#', (controller, video, why) => {
    const refusal = {
      code: 'no-stand-in',
      message: expect.stringContaining(why),
      remedy: expect.stringContaining('--link'),
    };
    const dark = board(controller + SPI_PANEL);
    expect(handedOver(dark, { video })).toMatchObject({ outputs: [], isEmpty: true, problems: [refusal] });
    expect(handedOver(dark, { video, link: true }).outputs).toEqual(['DPI-1']);
    const found = { mode: VGA, busFormat: 'FIXED', busFlags: [], ...video };
    expect(hardwareRouteOf(dark.output, dark.plan, { video: found }).route).toBe('link');
    expect(hardwareRouteOf(dark.output, dark.plan).route).toBe('stand-in-or-link');
  });

  it('is an entry of the table for another panel only if format, flags and timing are the same', () => {
    const { compatible, busFormat, busFlags, modes } = tablePanelOf('edt,etm0350g0dh6');
    const standInFor = (change) => {
      const video = { busFormat, busFlags, mode: modes[0], ...change };
      return handedOver(board(on('brcm,bcm2835-dpi') + SPI_PANEL), { video }).booted.find(STAND_IN)
        ?.compatible[0];
    };
    expect(standInFor({})).toBe(compatible);
    expect(standInFor({ busFlags: ['de-low'] })).toBeUndefined();
    expect(standInFor({ mode: { ...modes[0], hbackPorch: modes[0].hbackPorch + 1 } })).toBeUndefined();
  });

  it('states the format on the controller, unless the board has', async () => {
    const widthOf = async (more) =>
      (await rehearsed(on(HLCDC) + PANEL_18 + more)).booted.byLabel('out').u32('bus-width');
    expect([await widthOf(''), await widthOf('&out { bus-width = <24>; };')]).toEqual([18, 24]);
    const { booted } = handedOver(board(on(IMX) + SPI_PANEL), { video: { busFormat: 'RGB666_1X18' } });
    expect(booted.byLabel('source').string('interface-pix-fmt')).toBe('bgr666');
  });

  it('is a table panel without the supply, lines and ignored timing of the real one', async () => {
    const { booted } = await rehearsed(`${TIDSS + PANEL_18 + TIMED} &panel { enable-gpios = <&gpio 3 0>; };`);
    const standIn = booted.find(STAND_IN);
    expect([standIn.propertyNames, standIn.children.map(({ name }) => name)]).toEqual([
      ['compatible', 'label'],
      ['port'],
    ]);
  });

  it("is the panel's own entry on an unknown controller, and is said to be unchecked", async () => {
    const { booted, codes } = await rehearsed(PANEL_18);
    expect([booted.find(STAND_IN).compatible, codes]).toEqual([['edt,etm0700g0dh6'], ['handover-unchecked']]);
  });

  it.each([
    [on(HLCDC) + PANEL_24, STAND_IN, [90, 95, 54]],
    [TIDSS + PANEL_24, STAND_IN, [90, undefined, undefined]],
    [
      `${TIDSS + DPI_PANEL} &panel { width-mm = <30>; height-mm = <20>; };`,
      `${STAND_IN}-panel`,
      [90, 30, 20],
    ],
  ])("has the panel's rotation and size: %#", async (source, path, figures) => {
    const node = (await rehearsed(`${source} &panel { rotation = <90>; };`)).booted.find(path);
    expect(['rotation', 'width-mm', 'height-mm'].map((name) => node.u32(name))).toEqual(figures);
  });

  it('leaves out a rotation that would keep it from binding', () => {
    const { booted } = handedOver(board(`${SPI_PANEL} &panel { rotation = <45>; };`));
    expect(booted.find(STAND_IN).has('rotation')).toBe(false);
  });

  const slow = (megabytes) => on('arm,pl110', `max-memory-bandwidth = <${megabytes}000000>;`) + I2C_BRIDGE;
  it.each([
    [95, '1024x768@60'],
    [94, '800x600@60'],
    [54, '640x480@60'],
  ])('gets the largest default mode that fits %i MB/s', async (megabytes, name) => {
    const { booted, output } = await rehearsed(slow(megabytes));
    expect(kernelModesOf(booted, output).map(formatMode)).toEqual([name]);
  });

  it('is refused a mode that the controller cannot fetch', async () => {
    expect((await rehearsed(slow(54), { mode: '800x600@60' })).problems).toMatchObject([
      {
        code: 'no-stand-in',
        message: expect.stringContaining('57.9 MB/s'),
        remedy: expect.stringContaining('640x480'),
      },
    ]);
    const { output, plan, outputs } = await rehearsed(slow(30));
    expect([outputs, hardwareRouteOf(output, plan).route]).toEqual([[], 'none']);
  });
});

describe('a hand-over', () => {
  const KNOWN = on('ti,omap3-dss') + SPI_PANEL;

  it("warns of video without power, if the chain's supply leaves the kernel", async () => {
    const remedy = expect.stringMatching(/fbdev_emulation=0.*regulator-always-on/);
    expect((await rehearsed(KNOWN)).problems).toMatchObject([
      { code: 'handover-early-video', node: '/regulator-lcd', severity: 'warning', remedy },
    ]);
    expect((await rehearsed(`${KNOWN} &rail { regulator-always-on; };`)).codes).toEqual([]);
  });

  const BANKS = `/ { banks: gpio@600 { reg = <0x600 4>; compatible = "mediatek,mt7621-gpio"; gpio-controller; #gpio-cells = <2>; }; };`;
  it('leaves a regulator on with the kernel if user space cannot reach its line', () => {
    const rail = handedOver(board(`${KNOWN + BANKS} &rail { gpio = <&banks 2 0>; };`)).booted.byLabel('rail');
    expect([rail.enabled, rail.has('regulator-always-on')]).toEqual([true, true]);
  });

  it('takes a backlight along if it shares a line, and no other', () => {
    const isKept = (line) => {
      const light = `/ { light: light { compatible = "gpio-backlight"; gpios = <&gpio ${line} 1>; }; }; &panel { backlight = <&light>; };`;
      const { booted, outputs } = handedOver(board(KNOWN + light));
      expect(outputs).toEqual(['DPI-1']);
      return booted.byLabel('light').enabled;
    };
    expect([isKept(1), isKept(9)]).toEqual([false, true]);
  });

  it.each([
    [`${BANKS} &panel { reset-gpios = <&banks 1 1>; };`, 'banks'],
    ['/ { touch { reset-gpios = <&gpio 1 1>; }; };', '/touch'],
    ['&rail { gpio = <&gpio 1 0>; }; / { touch { vcc-supply = <&rail>; }; };', '/regulator-lcd'],
  ])('is refused where up could not have a line: %#', (change, why) => {
    const held = board(KNOWN + change);
    const output = { ...held.output, problems: [] };
    const plan = { outputs: [output] };
    const refusal = { message: expect.stringContaining(why), remedy: expect.not.stringContaining('--link') };
    for (const link of [false, true])
      expect(handedOver({ ...held, plan }, { link })).toMatchObject({ outputs: [], problems: [refusal] });
    expect(hardwareRouteOf(output, plan)).toEqual({ route: 'none', text: expect.stringContaining(why) });
  });

  it.each([
    ['a disabled device', '/ { touch { reset-gpios = <&gpio 1 1>; status = "disabled"; }; };'],
    ['a regulator that leaves too', '&rail { gpio = <&gpio 1 0>; };'],
  ])('does not mind a line shared with %s', (_, change) => {
    const shared = board(KNOWN + change);
    const plan = { outputs: [{ ...shared.output, problems: [] }] };
    expect(handedOver({ ...shared, plan }).outputs).toEqual(['DPI-1']);
  });
});

describe('hardwareRouteOf', () => {
  const SOCKET = `${on('test,hdmi')} / { socket { compatible = "hdmi-connector"; type = "a"; ${INPUT} }; };`;
  it.each([
    [SOCKET, 'kernel', 'nothing to hand over'],
    [HDMI_COMPANION, 'stand-in', 'keeps the socket'],
    [TIDSS + PANEL_18, 'stand-in', 'stock stand-in.'],
    [TIDSS + I2C_BRIDGE, 'stand-in-or-link', 'up --sim'],
    [on('ti,omap3-dss') + I2C_BRIDGE, 'stand-in', 'one fixed mode'],
    [SPI_PANEL, 'stand-in', 'unchecked'],
    [DSI_PANEL, 'link', 'DSI host'],
    [on('test,edp') + PANEL_24, 'link', 'eDP'],
    [panel('nobody,unknown-panel'), 'none', 'errors'],
  ])('tells from the plan: %#', (source, route, words) => {
    const { output, plan } = board(source);
    expect(hardwareRouteOf(output, plan)).toEqual({ route, text: expect.stringContaining(words) });
  });

  it("is exact with a run, whatever the simulator's monitor prefers", () => {
    const { output, plan } = board(TIDSS + I2C_BRIDGE);
    const video = { mode: { ...VGA, interlaced: true }, busFormat: 'RGB888_1X24', busFlags: [] };
    expect(hardwareRouteOf(output, plan, { video }).route).toBe('stand-in');
  });

  it.each([false, true])('knows a hand-over in the booted tree (link: %s)', async (link) => {
    const { output, plan, tree, booted } = await rehearsed(SPI_PANEL, { link });
    const { route, text } = hardwareRouteOf(output, plan, { booted });
    expect([route, text.includes('link')]).toEqual(['handed-over', link]);
    expect(hardwareRouteOf(output, plan, { booted: tree }).route).toBe('stand-in');
  });
});

describe('a hand-over of the first release', () => {
  const fixture = (name) => fileURLToPath(new URL(`fixtures/released/${name}`, import.meta.url));
  function bootedWith(name) {
    if (name.endsWith('.dtb')) return readDeviceTree(fixture(name));
    const tree = readDeviceTree(fixture(name.replace('.dtbo', '.dts')), { symbols: true });
    applyOverlay(tree, readOverlay(fixture(name)));
    return tree;
  }

  it.each([
    ['spi-panel.dtb', ['tpo,td043mtea1'], ['800x480@60']],
    ['spi-panel.dtbo', ['tpo,td043mtea1'], ['800x480@60']],
    ['i2c-bridge.dtb', ['sil,sii9022', 'hdmi-connector'], ['1024x768@60']],
    ['hdmi-companion.dtb', ['ti,tpd12s015', 'hdmi-connector'], []],
    ['dual-link.dtb', ['koe,tx26d202vm0bwa'], ['1920x1200@60']],
    ['tidss-panel.dtb', ['rocktech,rk043fn48h'], ['480x272@57']],
  ])('opens and lights: %s', async (name, chips, kernelModes) => {
    const booted = bootedWith(name);
    const tree = booted.clone();
    restoreHandover(tree);
    const running = new Board(tree, { host: new SimHost(), drivers: workspaceDrivers() });
    await running.up();
    const [{ state, plan: output }] = running.outputs;
    await running.close();
    expect([state, output.chain.map(({ compatible }) => compatible)]).toEqual(['on', chips]);
    expect(kernelModesOf(booted, output).map(formatMode)).toEqual(kernelModes);
    expect(hardwareRouteOf(output, { outputs: [output] }, { booted }).route).toBe('handed-over');
  });

  it('is judged dark on tidss', () => {
    const booted = bootedWith('tidss-panel.dtb');
    const tree = booted.clone();
    restoreHandover(tree);
    const { modes, ...bus } = tablePanelOf('rocktech,rk043fn48h');
    expect(judgeStandIn(booted, plan(tree).outputs[0], { ...bus, mode: modes[0] }).faults).toEqual(['dark']);
  });
});

describe('the tables', () => {
  it("hold the kernel's panels as the driver for them does", () => {
    const entries = Object.entries(PARALLEL_PANELS).filter(([, { format }]) => format);
    const expected = entries.map(([compatible, entry]) => ({
      compatible,
      busFormat: entry.format,
      busFlags: entry.flags ?? [],
      modes: tableModes(entry).map((mode) => ({ ...mode, preferred: undefined })),
    }));
    const sorted = (panels) => panels.toSorted((a, b) => a.compatible.localeCompare(b.compatible));
    expect(sorted(tablePanels())).toEqual(sorted(expected));
  });

  const code = (names) => names.map((name) => `\`${name}\``).join(', ');
  const blockOf = ({ compatible, port }) => code(compatible) + (port === undefined ? '' : `, port ${port}`);
  const shortName = (format) =>
    ({
      FIXED: 'none',
      RGB444_1X12: 12,
      RGB565_1X16: 16,
      RGB666_1X18: 18,
      RGB666_1X24_CPADHI: '18 padded',
      RGB888_1X24: 24,
    })[format] ?? format;

  function describeFit({ kind, formats, except = [], lostFlags = [], statesFormat }, { formatProperty }) {
    const name = { 'table-panel': 'table panel', encoder: 'encoder' }[kind] ?? code([kind]);
    const carried =
      kind === 'panel-lvds' || formats === 'any' ? '' : ` (${formats.map(shortName).join(', ')})`;
    const stated = statesFormat ? ` with ${code(Object.keys(Object.values(formatProperty.values)[0]))}` : '';
    const lost = [...except, ...lostFlags];
    return name + carried + stated + (lost.length > 0 ? `, but not for ${code(lost)}` : '');
  }

  function describeLimits({ commands = {}, needsVideoMode }) {
    const { sendsNone, types, mostReadBytes, endsAtDisable } = commands;
    return [
      sendsNone && 'no commands',
      types && `only types ${types.map((type) => type.toString(16).padStart(2, '0')).join(', ')}`,
      mostReadBytes && `reads of ${mostReadBytes} at most`,
      endsAtDisable && 'none in post-disable',
      needsVideoMode && 'video mode only',
    ].filter(Boolean);
  }

  const page = readFileSync(new URL('../../../docs/handover.md', import.meta.url), 'utf8');
  const rowsUnder = (heading) =>
    page
      .split('\n\n')
      .find((block) => block.startsWith(`| ${heading} `))
      .split('\n')
      .slice(2)
      .map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      );

  it('are those of the manual', () => {
    const families = [...CONTROLLER_FAMILIES, PI_DSI_FAMILY].map((family) => [
      family.name,
      blockOf(family),
      family.fits.map((fit) => describeFit(fit, family)).join('; '),
      family.withoutFormat ?? '',
    ]);
    const hosts = LINK_HOSTS.map((host) => [
      host.name,
      blockOf(host),
      host.face ?? 'bridge',
      describeLimits(host).join('; '),
      host.sparesOthers ? 'this output' : 'every output',
    ]);
    expect(rowsUnder('Family')).toEqual(families);
    expect(rowsUnder('Source')).toEqual(hosts);
  });
});
