import { formatMode } from '@firstlight/core';
import { findGpio } from '@firstlight/core/host';
import { describe, expect, it } from 'vitest';
import { connectorOf } from '../src/display/connectors.js';
import { drawPattern } from '../src/display/pattern.js';
import { LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, DSI_PANEL, HDMI_COMPANION, I2C_BRIDGE, VGA } from './support/boards.js';
import { FakeMachine } from './support/fake-machine.js';
import { handedOver } from './support/handed-over.js';

function setUp(source, connectors, request) {
  const { tree, plan, output } = board(source);
  const machine = new FakeMachine(handedOver({ tree, plan }, request?.(tree)).booted);
  machine.card(0, machine.device('platform', '500.display', { node: '/display@500' }), connectors);
  const host = new LinuxHost({ root: machine.root, pattern: true });
  host.follow(plan.outputs);
  return { tree, machine, host, output };
}

describe("the kernel's connector of an output", () => {
  const found = (machine, output) => connectorOf(new Machine(machine.root), output)?.folder.split('/').at(-1);

  it("is the stand-in's, not that of the SoC's own HDMI port", () => {
    const { machine, output } = setUp(I2C_BRIDGE, { 'HDMI-A-1': {}, 'DPI-1': {} });
    expect(found(machine, output)).toBe('card0-DPI-1');
  });

  it('is told from others of its type by its size, or not at all', () => {
    const { machine, output } = setUp(I2C_BRIDGE, {
      'DPI-1': { modes: '800x480' },
      'DPI-2': { modes: '640x480' },
    });
    expect(found(machine, output)).toBe('card0-DPI-2');
    machine.put('/sys/class/drm/card0-DPI-1/modes', '640x480');
    expect(found(machine, output)).toBeUndefined();
  });

  it("may be on a card that gathers the SoC's blocks, but not on another controller's or the boot framebuffer's", () => {
    const { tree, output } = board(I2C_BRIDGE);
    const machine = new FakeMachine(tree);
    machine.card(0, machine.device('platform', 'other', { node: '/spi@400' }), { 'DPI-1': {} });
    machine.card(1, machine.device('platform', 'boot', { driver: 'simple-framebuffer' }), {
      'Unknown-1': {},
    });
    expect(found(machine, output)).toBeUndefined();
    machine.card(2, machine.device('platform', 'omapdrm.0'), { 'DPI-2': {} });
    expect(found(machine, output)).toBe('card2-DPI-2');
  });

  it('may be on a card whose device has no node, below the block that holds the controller, as on Tegra', () => {
    const { tree, output } = board(`
      /delete-node/ &source;
      / {
        host1x@600 { reg = <0x600 4>; compatible = "nvidia,tegra20-host1x"; ranges; #address-cells = <1>; #size-cells = <1>;
          dc@700 { reg = <0x700 4>; compatible = "nvidia,tegra20-dc"; port { out: endpoint { remote-endpoint = <&in>; }; }; };
        };
      };
      ${I2C_BRIDGE}`);
    const machine = new FakeMachine(tree);
    const below = (name, node) => ({ parent: machine.device('platform', name, { node }) });
    machine.card(0, machine.device('usb', 'adapter', below('usb', '/spi@400')), { 'LVDS-1': {} });
    expect(found(machine, output)).toBeUndefined();
    machine.card(1, machine.device('host1x', 'drm', below('host1x', '/host1x@600')), { 'LVDS-2': {} });
    expect(found(machine, output)).toBe('card1-LVDS-2');
  });
});

describe('a source', () => {
  it("behind a stand-in has the stand-in's mode and no other", async () => {
    const { host, output } = setUp(I2C_BRIDGE, { 'DPI-1': { modes: '640x480' } });
    const source = await host.openSource(output);
    expect(await source.modes()).toEqual([{ ...VGA, preferred: true }]);
    expect(source.modeValid({ ...VGA, clockKHz: 25200 })).toBeUndefined();
    expect(source.modeValid({ ...VGA, clockKHz: 31500 }).limit).toContain('only 640x480@60');
    expect(source.modeValid({ ...VGA, hbackPorch: 40 }).code).toBe('kernel-mode');
    expect(source.detect).toBeUndefined();
  });

  it('that drives the socket itself gives the status, the EDID and the modes in sysfs', async () => {
    const files = { modes: '1280x720\n1280x720\n640x480\n', edid: Uint8Array.of(0, 255) };
    const { host, output } = setUp(HDMI_COMPANION, { 'HDMI-A-1': files });
    const source = await host.openSource(output);
    expect([await source.detect(), await source.readEdid()]).toEqual(['connected', Uint8Array.of(0, 255)]);
    expect((await source.modes()).map(formatMode)).toEqual(['1280x720@60', '640x480@60']);
    expect(source.modeValid({ ...VGA, hactive: 800 }).limit).toContain('1280x720, 640x480');
  });

  it('makes the kernel look again if it has no EDID yet', async () => {
    const { machine, host, output } = setUp(HDMI_COMPANION, { 'HDMI-A-1': {} });
    expect(await (await host.openSource(output)).readEdid()).toBeUndefined();
    expect(machine.read('/sys/class/drm/card0-HDMI-A-1/status')).toBe('detect');
  });

  it('lets the chain come up without a display device', async () => {
    const { host, output } = setUp(I2C_BRIDGE, {});
    const source = await host.openSource(output);
    for (const step of ['prepare', 'start', 'stop']) await expect(source[step](VGA)).resolves.toBeUndefined();
  });
});

it('a hot-plug line that the hand-over gave to the kernel is read from its connector', async () => {
  const hotPlug = (tree) => findGpio(tree.byLabel('companion'), '', 2).spec;
  const request = (tree) => ({ sensedLines: [hotPlug(tree)] });
  const { tree, machine, host } = setUp(HDMI_COMPANION, { 'HDMI-A-1': {} }, request);
  machine.device('platform', 'connector', { node: '/connector', driver: 'display-connector' });
  const line = await host.openGpio(hotPlug(tree), 'test');
  expect([await line.input(() => undefined), await line.get()]).toEqual([false, 1]);
  machine.put('/sys/class/drm/card0-HDMI-A-1/status', 'disconnected');
  expect(await line.get()).toBe(0);
  await expect(line.output(1)).rejects.toMatchObject({ code: 'line-held' });
});

it("the SoC's DSI host takes an attachment, but no command", async () => {
  const dsi = new LinuxHost({ root: new FakeMachine().root }).kernelDsiHost(board(DSI_PANEL).output.source);
  const peripheral = { node: '/display@500/panel@0' };
  await dsi.attach(peripheral);
  await expect(dsi.transfer({ type: 5, write: [0x11] }, peripheral)).rejects.toMatchObject({
    diagnosis: { code: 'dsi-unreachable', node: peripheral.node },
  });
});

describe('the test picture', () => {
  it.each([
    [32, [0xffffff, 0xff8000, 0x808080, 0xffff00, 0xff0000, 0x000000, 0xffffff, 0]],
    [16, [0xffff, 0xfc00, 0x8410, 0xffe0, 0xf800, 0x0000, 0xffff, 0]],
  ])('has its border, mark and bars at %i bits, and leaves the padding alone', (bitsPerPixel, colours) => {
    const [bytes, pitchBytes] = [bitsPerPixel / 8, 512];
    const picture = drawPattern({ width: 80, height: 32, pitchBytes, bitsPerPixel });
    const points = [
      [0, 9],
      [4, 2],
      [5, 2],
      [10, 1],
      [55, 30],
      [78, 9],
      [79, 31],
      [80, 0],
    ];
    expect(points.map(([x, y]) => picture.readUIntLE(y * pitchBytes + x * bytes, bytes))).toEqual(colours);
  });
});
