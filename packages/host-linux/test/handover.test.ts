import { fileURLToPath } from 'node:url';
import { findGpio } from '@firstlight/core/host';
import {
  applyOverlay,
  parseDtb,
  parseOverlay,
  readDeviceTree,
  writeDtb,
  writeDts,
} from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { handOver, restoreHandover } from '../src/index.js';
import { board, DSI_PANEL, HDMI_COMPANION, I2C_BRIDGE, INPUT, SPI_PANEL, VGA } from './support/boards.js';
import { handedOver } from './support/handed-over.js';

const STAND_IN = '/firstlight-stand-in-0';
const SOURCE_END = '/display@500/port/endpoint';
const PANEL = '/spi@400/panel@1';

const TWO_PANELS = `${SPI_PANEL}
&source { port { out2: endpoint@1 { reg = <1>; remote-endpoint = <&in2>; }; }; };
/ { second { compatible = "sharp,ls037v7dw01"; port { in2: endpoint { remote-endpoint = <&out2>; }; }; }; };`;

const DUAL_LINK = `
&source { compatible = "test,ldb"; port@1 { reg = <1>; out2: endpoint { remote-endpoint = <&in2>; }; }; };
/ { panel { compatible = "koe,tx26d202vm0bwa"; ports {
  #address-cells = <1>; #size-cells = <0>;
  port@0 { reg = <0>; dual-lvds-even-pixels; in: endpoint { remote-endpoint = <&out>; }; };
  port@1 { reg = <1>; dual-lvds-odd-pixels; in2: endpoint { remote-endpoint = <&out2>; }; };
}; }; };`;

const BY_PHANDLE = `
&source { /delete-node/ port; fsl,panel = <&panel>; };
/ { panel: panel { compatible = "sharp,ls037v7dw01"; }; };`;

const HOGGED = `${SPI_PANEL}
&gpio { all { gpio-hog; gpios = <1 0>; output-low; }; some { gpio-hog; gpios = <9 0>, <2 0>; output-low; }; };`;

const CLOCKED = `${I2C_BRIDGE}
/ { clocks: clocks@600 { reg = <0x600 4>; #clock-cells = <1>; }; };
&bridge { clocks = <&clocks 7>; assigned-clocks = <&clocks 7>; assigned-clock-rates = <12000000>; };`;

const SWITCHED_DDC = `${HDMI_COMPANION} &socket { ddc-en-gpios = <&gpio 8 0>; };`;
const LVDS = { video: { busFormat: 'RGB888_1X7X4_SPWG' } };

const pathsIn = (node, property) =>
  node.u32s(property).map((_, index) => node.reference(property, index).path);

describe('a hand-over', () => {
  it('puts a panel-dpi with the timing, the flags and the pins in place of the chain', () => {
    const busFlags = ['de-high', 'pixdata-sample-posedge', 'sync-sample-negedge'];
    const { booted, outputs } = handedOver(board(SPI_PANEL), { video: { busFlags } });
    const standIn = booted.find(STAND_IN);
    const timing = standIn.child('panel-timing');
    expect(outputs).toEqual(['DPI-1']);
    expect(standIn.compatible).toEqual(['panel-dpi']);
    expect(Object.fromEntries(timing.propertyNames.map((name) => [name, timing.u32(name)]))).toEqual({
      'clock-frequency': 25175000,
      ...{ hactive: 640, 'hfront-porch': 16, 'hsync-len': 96, 'hback-porch': 48, 'hsync-active': 0 },
      ...{ vactive: 480, 'vfront-porch': 10, 'vsync-len': 2, 'vback-porch': 33, 'vsync-active': 1 },
      ...{ 'de-active': 1, 'pixelclk-active': 0, 'syncclk-active': 1 },
    });
    expect(pathsIn(booted.find(SOURCE_END), 'remote-endpoint')).toEqual([`${STAND_IN}/port/endpoint`]);
    expect(pathsIn(booted.find(`${STAND_IN}/port/endpoint`), 'remote-endpoint')).toEqual([SOURCE_END]);
    expect(pathsIn(standIn, 'pinctrl-0')).toEqual(['/pinctrl@100/lcd', '/pinctrl@100/power']);
    expect(booted.find('/aliases').string('display0')).toBe(STAND_IN);
  });

  it('disables an I2C chip, but leaves an SPI chip a device for spidev', () => {
    expect(handedOver(board(I2C_BRIDGE)).booted.find('/i2c@300/hdmi@39').enabled).toBe(false);
    const panel = handedOver(board(SPI_PANEL)).booted.find(PANEL);
    expect([panel.enabled, panel.compatible]).toEqual([true, ['firstlight,handed-over']]);
    expect(panel.strings('pinctrl-names')).not.toContain('default');
  });

  const PARENT = `/ { parent: regulator-main { compatible = "regulator-fixed"; gpio = <&gpio 7 0>; }; };
    &rail { vin-supply = <&parent>; };`;
  it.each([
    ['used by the chain alone', PARENT, 'ours ours'],
    ['shared with another device', `${PARENT} / { touch { vcc-supply = <&rail>; }; };`, 'on -'],
    [
      'shared only with a disabled one',
      `${PARENT} / { touch { vcc-supply = <&rail>; status = "disabled"; }; };`,
      'ours ours',
    ],
    ['whose parent is shared', `${PARENT} / { touch { vcc-supply = <&parent>; }; };`, 'ours on'],
    [
      'whose GPIO is shared',
      `${PARENT} / { other { compatible = "regulator-fixed"; gpio = <&gpio 2 0>; }; };`,
      'on -',
    ],
    ['of a power chip', `${PARENT} &rail { /delete-property/ compatible; };`, 'on -'],
  ])('deals with a regulator %s', (_, change, fates) => {
    const { booted } = handedOver(board(SPI_PANEL + change));
    const fateOf = (node) => (!node.enabled ? 'ours' : node.has('regulator-always-on') ? 'on' : '-');
    expect(['rail', 'parent'].map((label) => fateOf(booted.byLabel(label))).join(' ')).toBe(fates);
  });

  it('frees the lines that are driven from hogs, and no others', () => {
    const hogged = board(HOGGED);
    const { booted } = handedOver(hogged);
    expect([booted.find('/gpio@200/all').enabled, booted.find('/gpio@200/some').u32s('gpios')]).toEqual([
      false,
      [9, 0],
    ]);
    expect(handedOver(hogged, { drivenLines: [] }).booted.find('/gpio@200/all').enabled).toBe(true);
  });

  it('frees a line from a gpio-delay node, unless another device uses that too', () => {
    const delayed = `${SPI_PANEL}
      / { delay: delay { compatible = "gpio-delay"; #gpio-cells = <3>; gpios = <&gpio 1 0>, <&gpio 6 0>; }; };
      &panel { reset-gpios = <&delay 0 100 0>; };`;
    const isKept = (source) => handedOver(board(source)).booted.find('/delay').enabled;
    expect([isKept(delayed), isKept(`${delayed} / { touch { reset-gpios = <&delay 1 5 0>; }; };`)]).toEqual([
      false,
      true,
    ]);
  });

  it("keeps a chip's clock running at its rate", () => {
    const { booted } = handedOver(board(CLOCKED));
    const keeper = booted.find('/firstlight-keeper-0');
    expect(keeper.compatible).toEqual(['regulator-fixed-clock']);
    expect([keeper.u32s('clocks'), keeper.u32('assigned-clock-rates')]).toEqual([
      booted.byLabel('bridge').u32s('clocks'),
      12000000,
    ]);
  });

  it("lets the socket stand in where the SoC makes the socket's signal", () => {
    const hdmi = board(SWITCHED_DDC);
    const sensedLines = [findGpio(hdmi.tree.byLabel('companion'), '', 2).spec];
    const { booted } = handedOver(hdmi, { sensedLines });
    const socket = booted.find('/connector');
    expect([booted.find('/encoder').enabled, socket.enabled, booted.find(STAND_IN)]).toEqual([
      false,
      true,
      undefined,
    ]);
    expect(pathsIn(booted.find(SOURCE_END), 'remote-endpoint')).toEqual(['/connector/port/endpoint']);
    expect([findGpio(socket, 'hpd').spec.line, findGpio(socket, 'ddc-en')]).toEqual([5, undefined]);
    expect(pathsIn(booted.find('/firstlight-keeper-0'), 'pinctrl-0')).toEqual(['/pinctrl@100/lcd']);
  });

  it('gives the alternatives on one port a single stand-in', () => {
    const { booted, outputs } = handedOver(board(TWO_PANELS));
    expect(outputs).toHaveLength(2);
    const ends = booted.find('/display@500/port').children.flatMap((end) => pathsIn(end, 'remote-endpoint'));
    expect(ends).toEqual([`${STAND_IN}/port/endpoint`, `${STAND_IN}/port/endpoint`]);
    expect(booted.find('/second').enabled).toBe(false);
  });

  it('gives an LVDS source a panel-lvds, with both links and their order', () => {
    const { booted } = handedOver(board(DUAL_LINK), LVDS);
    expect([booted.find(STAND_IN).compatible, booted.find(STAND_IN).string('data-mapping')]).toEqual([
      ['panel-lvds'],
      'vesa-24',
    ]);
    const portBehind = (label) => booted.byLabel(label).reference('remote-endpoint').parent;
    expect([portBehind('out').path, portBehind('out2').path]).toEqual(
      [0, 1].map((n) => `${STAND_IN}/ports/port@${n}`),
    );
    expect([
      portBehind('out').has('dual-lvds-even-pixels'),
      portBehind('out2').has('dual-lvds-odd-pixels'),
    ]).toEqual([true, true]);
  });

  it('follows a link that is a plain phandle', () => {
    expect(pathsIn(handedOver(board(BY_PHANDLE)).booted.byLabel('source'), 'fsl,panel')).toEqual([STAND_IN]);
  });

  it.each([
    [DSI_PANEL, {}, "the SoC's DSI host"],
    [
      `&source { compatible = "test,edp"; }; / { panel { compatible = "sharp,ls037v7dw01"; ${INPUT} }; };`,
      {},
      'DisplayPort',
    ],
    [I2C_BRIDGE, { mode: { ...VGA, interlaced: true } }, 'interlaced'],
  ])('says why the kernel has no stand-in: %#', (source, video, reason) => {
    expect(handedOver(board(source), { video })).toMatchObject({
      outputs: [],
      changes: [],
      problems: [{ code: 'no-stand-in', message: expect.stringContaining(reason) }],
    });
  });

  it.each([
    ['RGB666_1X18', ['handover-unchecked', 'handover-bus-format', 'handover-early-video']],
    ['RGB888_1X24', ['handover-unchecked', 'handover-early-video']],
  ])('warns of what it cannot vouch for on an unknown controller: %s', (busFormat, codes) => {
    expect(handedOver(board(SPI_PANEL), { video: { busFormat } }).problems.map(({ code }) => code)).toEqual(
      codes,
    );
  });

  it('warns of kernel devices that need a chip', () => {
    const { problems } = handedOver(board(`${I2C_BRIDGE} / { sound { sound-dai = <&bridge>; }; };`));
    expect(problems).toMatchObject([
      { code: 'handover-dependant', node: '/sound', severity: 'warning' },
      { code: 'handover-unchecked', node: '/display@500', severity: 'warning' },
      { code: 'handover-fixed-mode' },
    ]);
  });

  it('applies to a later build of a tree that has labels, and says when it is tied to this one', () => {
    const { source, references } = handedOver(board(SPI_PANEL));
    const later = board(`&{/pinctrl@100/lcd} { phandle = <77>; }; ${SPI_PANEL}`).tree;
    applyOverlay(later, parseOverlay(source));
    expect([references, later.find(STAND_IN).u32('pinctrl-0')]).toEqual([['label'], 77]);
    expect(handedOver(board(SPI_PANEL, {})).references).toEqual(['number']);
  });

  it('keeps text from the tree as text', () => {
    const odd = board(SPI_PANEL);
    const compatible = ['tpo,td043mtea1', '"; status = "x\\ */ é\n#include'];
    odd.tree.find(PANEL).setProperty('compatible', compatible);
    odd.tree.find(PANEL).setProperty('pinctrl-names', ['default', 'a"; b = "\\1']);
    const { booted } = handedOver(odd);
    restoreHandover(booted);
    expect(writeDts(booted)).toBe(writeDts(odd.tree));
  });

  it('refuses a tree that has not been restored', () => {
    const { plan } = board(SPI_PANEL);
    expect(() => handOver(handedOver(board(SPI_PANEL)).booted, plan, { video: new Map() })).toThrow(
      'already',
    );
  });
});

describe('restoreHandover', () => {
  const boards = Object.entries({
    SPI_PANEL,
    I2C_BRIDGE,
    SWITCHED_DDC,
    TWO_PANELS,
    DUAL_LINK,
    BY_PHANDLE,
    HOGGED,
    CLOCKED,
  });
  it.each(boards.flatMap(([name, source]) => [true, false].map((symbols) => ({ name, source, symbols }))))(
    'gives back $name exactly (labels: $symbols)',
    ({ source, symbols }) => {
      const original = board(source, { symbols });
      const before = writeDtb(original.tree);
      const booted = parseDtb(writeDtb(handedOver(original, LVDS).booted));
      expect(writeDtb(original.tree)).toEqual(before);
      expect(booted.find('/firstlight-handover').children.length).toBeGreaterThan(1);
      restoreHandover(booted);
      expect(writeDts(booted)).toBe(writeDts(parseDtb(before)));
    },
  );

  const version1 = () => readDeviceTree(fileURLToPath(new URL('fixtures/handover-v1.dts', import.meta.url)));

  it('reads version 1', () => {
    const tree = version1();
    restoreHandover(tree);
    const panel = tree.find('/panel');
    expect(tree.root.children.map(({ name }) => name)).toEqual(['display', 'panel']);
    expect([panel.compatible, panel.has('status'), panel.bytes('spi-cpol').length]).toEqual([
      ['vendor,panel', 'vendor,family'],
      false,
      0,
    ]);
    expect(pathsIn(tree.find('/display/port/endpoint'), 'remote-endpoint')).toEqual(['/panel/port/endpoint']);
  });

  it.each([
    ['', 'version', [2], 'handover-too-new'],
    ['', 'version', true, 'bad-handover'],
    ['/change-3', 'link', '/nowhere', 'bad-handover'],
    ['/change-4', 'path', '/', 'bad-handover'],
    ['/change-2', 'property', 'a/b', 'bad-handover'],
  ])('leaves the tree alone if %s has %s = %s', (entry, property, value, code) => {
    const tree = version1();
    tree.find(`/firstlight-handover${entry}`).setProperty(property, value);
    const before = writeDts(tree);
    expect(() => restoreHandover(tree)).toThrow(expect.objectContaining({ code }));
    expect(writeDts(tree)).toBe(before);
  });
});
