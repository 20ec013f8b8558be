// `handover` and `doctor` as a user runs them. The boards are made up, so on any machine doctor stops at its first check.
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readDeviceTree, writeDtb } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { firstlight, scratchFolder } from '../../../test/support/command.js';
import { board, DSI_PANEL, HDMI_COMPANION, I2C_BRIDGE, SPI_PANEL } from './support/boards.js';

const DOCK = `/ { dock {
  compatible = "ge,sunh-addon-connector"; plugged-gpios = <&gpio 0 0>;
  spi { spi-parent = <&spi>; #address-cells = <1>; #size-cells = <0>; };
  ports { #address-cells = <1>; #size-cells = <0>; port@0 { reg = <0>; in: endpoint { remote-endpoint = <&out>; }; }; };
}; };`;

const ADDON = `/dts-v1/; /plugin/; / { fragment@0 { target-path = ""; __overlay__ {
  ports { port@1 { reg = <1>; onward: endpoint { remote-endpoint = <&panel_in>; }; }; };
  rail: rail { compatible = "regulator-fixed"; gpio = <&gpio 1 0>; };
  spi { panel@0 {
    compatible = "tpo,td043mtea1"; reg = <0>; vcc-supply = <&rail>; reset-gpios = <&gpio 2 1>;
    port { panel_in: endpoint { remote-endpoint = <&onward>; }; };
  }; };
}; }; };`;

const HUB = `&source { compatible = "test,dp"; };
&i2c { hub@4f { compatible = "lontium,lt8713sx"; reg = <0x4f>; ports {
  #address-cells = <1>; #size-cells = <0>;
  port@0 { reg = <0>; in: endpoint { remote-endpoint = <&out>; }; };
  port@1 { reg = <1>; first: endpoint { remote-endpoint = <&socket_in>; }; };
  port@2 { reg = <2>; second: endpoint { remote-endpoint = <&panel_in>; }; };
}; }; };
/ {
  socket { compatible = "dp-connector"; port { socket_in: endpoint { remote-endpoint = <&first>; }; }; };
  panel { compatible = "innolux,at043tn24"; port { panel_in: endpoint { remote-endpoint = <&second>; }; }; };
};`;

function files(source) {
  const folder = scratchFolder();
  const input = join(folder, 'board.dtb');
  writeFileSync(input, writeDtb(board(source).tree));
  return { input, named: (name) => join(folder, name) };
}

const widthIn = (file) => readDeviceTree(file).find('/firstlight-stand-in-0/panel-timing').u32('hactive');

describe('handover', () => {
  it.each(['dtso', 'dtbo'])('writes a .%s after which up lights the same chain', async (format) => {
    const { input, named } = files(SPI_PANEL);
    const overlay = named(`over.${format}`);
    const { status, stdout } = await firstlight('handover', input, '-o', overlay);
    expect(status).toBe(0);
    expect(stdout).toMatch(/hands over DPI-1\n.*panel-dpi of 800x480.*__symbols__.*To install.*To undo/s);
    const lit = async (...more) =>
      (await firstlight('up', input, '--sim', '--once', '--json', ...more)).json[0].outputs;
    const before = await lit();
    expect(before).toMatchObject([{ state: 'on' }]);
    const hardware = expect.objectContaining({ route: 'handed-over' });
    expect(await lit('--overlay', overlay)).toEqual([{ ...before[0], hardware }]);
  });

  it("fixes a monitor's mode, and can change it on a tree that is handed over already", async () => {
    const { input, named } = files(I2C_BRIDGE);
    await firstlight('handover', input, '-o', named('first.dtb'));
    await firstlight('handover', named('first.dtb'), '--mode', '1280x720', '-o', named('second.dtb'));
    expect([widthIn(named('first.dtb')), widthIn(named('second.dtb'))]).toEqual([1024, 1280]);
  });

  it.each([
    ['1280x1024', 108_000_000],
    ['1366x768', 85_500_000],
    ['800x600@75', 49_500_000],
    ['1920x1080@50', 148_500_000],
  ])('takes the standard timing of %s', async (mode, clockHz) => {
    const { input, named } = files(I2C_BRIDGE);
    await firstlight('handover', input, '--mode', mode, '-o', named('new.dtb'));
    const timing = readDeviceTree(named('new.dtb')).find('/firstlight-stand-in-0/panel-timing');
    expect([timing.u32('hactive'), timing.u32('clock-frequency')]).toEqual([parseInt(mode), clockHz]);
  });

  it('notes a fixed mode only for a monitor behind a stand-in panel', async () => {
    const { input, named } = files(`${I2C_BRIDGE} &source { compatible = "landsident,lcdc"; };`);
    const notesFor = async (file) =>
      (await firstlight('handover', file, '--mode', '1280x1024', '-o', named('new.dtb'), '--json')).json[0];
    expect(await notesFor(input)).toMatchObject({ notes: [{ code: 'handover-fixed-mode' }] });
    expect(await notesFor('examples/handheld.dts')).toMatchObject({
      handedOver: ['DPI-1', 'HDMI-A-1'],
      notes: [],
    });
  });

  it('learns from the driver which line senses hot-plug', async () => {
    const { input, named } = files(HDMI_COMPANION);
    await firstlight('handover', input, '-o', named('new.dtb'));
    expect(readDeviceTree(named('new.dtb')).find('/connector').u32s('hpd-gpios').slice(1)).toEqual([5, 0]);
  });

  it("takes the timing of an add-on, and writes none of the add-on's nodes", async () => {
    const { input, named } = files(DOCK);
    const addon = named('addon.dtso');
    writeFileSync(addon, ADDON);
    const empty = await firstlight('handover', input, '-o', named('new.dtb'), '--json');
    expect(empty.json[0].problems).toMatchObject([
      { node: '/dock', remedy: expect.stringContaining('@/dock') },
    ]);

    for (const name of ['new.dtb', 'new.dtbo'])
      expect(
        (await firstlight('handover', input, '--overlay', `${addon}@/dock`, '-o', named(name))).status,
      ).toBe(0);
    const booted = readDeviceTree(named('new.dtb'));
    expect([widthIn(named('new.dtb')), booted.find('/dock/spi').children]).toEqual([800, []]);
    expect(booted.find('/dock').enabled).toBe(false);
    const overlays = ['--overlay', named('new.dtbo'), '--overlay', `${addon}@/dock`];
    expect((await firstlight('up', input, ...overlays, '--sim', '--once', '--json')).json).toMatchObject([
      { outputs: [{ id: 'DPI-1', state: 'on' }], violations: [] },
    ]);
  });

  it("does not warn of a hub's panel, which goes with the hub's socket", async () => {
    const { input, named } = files(HUB);
    const { json } = await firstlight('handover', input, '-o', named('new.dtso'), '--json');
    expect(json).toMatchObject([{ handedOver: ['DP-1', 'DPI-1'], problems: [] }]);
  });

  it.each([
    [DSI_PANEL, [], 'no-stand-in'],
    [I2C_BRIDGE, ['--mode', '4096x2160'], 'clock-too-high'],
    ['/ { in: nothing { }; };', [], 'no-outputs'],
  ])('writes nothing if there is nothing to hand over: %#', async (source, flags, code) => {
    const { input, named } = files(source);
    const { status, json } = await firstlight('handover', input, ...flags, '-o', named('new.dtso'), '--json');
    expect([status, existsSync(named('new.dtso'))]).toEqual([1, false]);
    expect(json).toMatchObject([{ output: null, handedOver: [], problems: [{ code }] }]);
  });

  it('refuses to overwrite its input through a link, and a name of no known format', async () => {
    const { input, named } = files(SPI_PANEL);
    const before = readFileSync(input);
    symlinkSync(input, named('link.dtb'));
    for (const name of ['link.dtb', 'new.txt'])
      expect((await firstlight('handover', input, '-o', named(name))).status).toBe(2);
    expect(readFileSync(input)).toEqual(before);
  });
});

it('doctor reports a missing driver, and a board that is not this machine', async () => {
  const { input } = files(`${SPI_PANEL} &panel { compatible = "nobody,panel"; };`);
  const { status, json } = await firstlight('doctor', input, '--json');
  expect([status, json[0].outputs[0].ready]).toEqual([1, false]);
  expect(json[0].outputs[0].problems.map(({ code }) => code)).toEqual([
    expect.stringContaining('driver'),
    expect.stringMatching(/^(?:no-system-tree|wrong-board)$/),
  ]);
});
