import { existsSync } from 'node:fs';
import { FirstlightError } from '@firstlight/core';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { checkKernelLink, checkMachine, LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, DSI_PANEL, I2C_BRIDGE, SPI_PANEL } from './support/boards.js';
import { on, panel, rehearsed } from './support/controllers.js';
import { FakeMachine } from './support/fake-machine.js';
import { handedOver } from './support/handed-over.js';

const loadAddon = vi.hoisted(() => vi.fn());
vi.mock('../src/machine/addons.js', () => ({ loadAddon }));
vi.mock('../src/machine/libc.js', () => ({ libcOf: () => ({}) }));

const PANEL = '/spi@400/panel@1';

beforeEach(() => {
  vi.restoreAllMocks();
  loadAddon.mockReset();
});

/** A machine with nothing wrong, which each test then spoils. */
function setUp(source, { isHandedOver = false, spiDriver = 'spidev' } = {}) {
  const { tree, plan } = board(source);
  const machine = new FakeMachine(isHandedOver ? handedOver({ tree, plan }).booted : tree);
  machine.gpioBank(0, '/gpio@200', 512);
  machine.i2cBus(2, '/i2c@300');
  if (tree.find(PANEL)) machine.spiDevice('/spi@400', 'spi0.1', { node: PANEL, driver: spiDriver });
  const display = machine.device('platform', '500.display', { node: '/display@500', driver: 'lcdc' });
  machine.card(0, display, { 'DPI-1': { modes: '640x480' } });
  const check = (options, driven) => checkMachine(tree, plan, { root: machine.root, ...options }, driven);
  return { machine, plan, check };
}

const finding = (code, outputs, remedy) =>
  expect.objectContaining({ code, outputs, remedy: expect.stringContaining(remedy) });

describe('checkMachine', () => {
  it.each([SPI_PANEL, I2C_BRIDGE])(
    'finds nothing on a sound machine, and writes nothing: %#',
    async (source) => {
      const write = vi.spyOn(Machine.prototype, 'write');
      expect(await setUp(source).check()).toEqual([]);
      expect(write).not.toHaveBeenCalled();
    },
  );

  it("refuses a machine without a tree, and another board's tree", async () => {
    const { machine, check } = setUp(SPI_PANEL);
    machine.put('/sys/firmware/devicetree/base/compatible', 'test,other\0test,soc\0');
    expect(await check()).toEqual([finding('wrong-board', ['DPI-1'], '--sim')]);
    machine.remove('/sys/firmware');
    expect(await check()).toEqual([finding('no-system-tree', ['DPI-1'], '--sim')]);
  });

  it('names the module for a missing device file, and for a controller without a driver', async () => {
    const { machine, check } = setUp(I2C_BRIDGE);
    machine.remove('/dev/i2c-2');
    expect(await check()).toEqual([finding('no-device-file', ['HDMI-A-1'], 'sudo modprobe i2c-dev')]);
    machine.remove('/sys/bus/i2c/devices/i2c-2');
    machine.device('platform', '300.i2c', {
      node: '/i2c@300',
      files: { uevent: "MODALIAS=of:Ni2cT(null)Cit's\n" },
    });
    const command = String.raw`sudo modprobe 'of:Ni2cT(null)Cit'\''s'`;
    expect(await check()).toEqual([finding('no-controller', ['HDMI-A-1'], command)]);
  });

  it('reports a missing addon and a missing permission together', async () => {
    const { check } = setUp(I2C_BRIDGE);
    vi.spyOn(Machine.prototype, 'isWritable').mockImplementation((file) => file !== '/dev/i2c-2');
    loadAddon.mockImplementation(() => {
      throw new FirstlightError('native-addon-missing', 'gone', { remedy: 'npm install' });
    });
    expect(await check()).toEqual([
      finding('no-permission', ['HDMI-A-1'], 'sudo chown "$USER" /dev/i2c-2'),
      finding('native-addon-missing', ['HDMI-A-1'], 'npm install'),
    ]);
  });

  it('reports a chip that the kernel holds, unless it is to be taken over', async () => {
    const { machine, check } = setUp(I2C_BRIDGE);
    machine.device('i2c', '2-0039', { node: '/i2c@300/hdmi@39', driver: 'sii902x' });
    expect(await check()).toEqual([finding('address-held', ['HDMI-A-1'], 'firstlight handover')]);
    expect(await check({ takeOver: true })).toEqual([]);
  });

  it('reports an address that another device holds, which no take-over frees', async () => {
    const { machine, check } = setUp(I2C_BRIDGE);
    machine.device('i2c', '2-0039', { driver: 'dummy' });
    expect(await check({ takeOver: true })).toMatchObject([{ code: 'address-held' }]);
  });

  it('reports a further address of the chip that another device holds', async () => {
    const { machine, plan, check } = setUp(I2C_BRIDGE);
    const [bridge] = plan.outputs[0].chain;
    bridge.device = { ...bridge.device, addressOffsets: [2] };
    machine.device('i2c', '2-003a', { driver: 'dummy' });
    expect(await check()).toEqual([]);
    machine.device('i2c', '2-003b', { driver: 'dummy' });
    expect(await check()).toMatchObject([{ code: 'address-held', message: expect.stringContaining('0x3b') }]);
  });

  it('wants spidev bound, except where up may bind it', async () => {
    const { check } = setUp(SPI_PANEL, { spiDriver: null });
    const command = 'echo spi0.1 | sudo tee /sys/bus/spi/drivers/spidev/bind';
    expect(await check()).toEqual([finding('no-spidev', ['DPI-1'], command)]);
    expect(await check({ takeOver: true })).toEqual([]);
    const after = setUp(SPI_PANEL, { spiDriver: null, isHandedOver: true });
    expect(await after.check()).toEqual([]);
    after.machine.remove('/sys/bus/spi/drivers/spidev');
    expect(await after.check()).toEqual([finding('no-spidev', ['DPI-1'], 'sudo modprobe spidev')]);
  });

  it('checks the line of a regulator that firstlight switches', async () => {
    const { machine, check } = setUp(SPI_PANEL);
    machine.put('/sys/class/gpio/gpio514/value');
    expect(await check()).toMatchObject([{ code: 'line-held', node: '/regulator-lcd', outputs: ['DPI-1'] }]);
  });

  it('checks the state of a regulator that the kernel keeps', async () => {
    const { machine, check } = setUp(SPI_PANEL);
    machine.device('platform', 'lcd', { node: '/regulator-lcd', driver: 'reg-fixed-voltage' });
    const files = { state: 'enabled', num_users: 0 };
    const folder = machine.member('regulator', 'regulator.1', { node: '/regulator-lcd', files });
    expect(await check()).toEqual([finding('supply-unused', [], 'firstlight handover')]);
    machine.put(`${folder}/state`, 'disabled');
    expect(await check()).toEqual([finding('supply-off', ['DPI-1'], 'firstlight handover')]);
  });

  it.each([
    [false, 'firstlight handover'],
    [true, 'sudo modprobe panel-simple'],
  ])('says what a deferred display controller waits for (handed over: %s)', async (isHandedOver, remedy) => {
    const { machine, check } = setUp(I2C_BRIDGE, { isHandedOver });
    for (const gone of ['/sys/class/drm', '/sys/devices/500.display/driver']) machine.remove(gone);
    expect(await check()).toEqual([finding('no-display', [], remedy)]);
    machine.put('/sys/kernel/debug/devices_deferred', 'other\t\n500.display\tlcdc: no bridge\n');
    expect(await check()).toEqual([finding('display-deferred', [], remedy)]);
  });

  it("notices that the controller has refused the stand-in's mode", async () => {
    const { machine, check } = setUp(I2C_BRIDGE, { isHandedOver: true });
    machine.put('/sys/class/drm/card0-DPI-1/modes');
    expect(await check()).toEqual([finding('kernel-mode', [], '--mode')]);
  });

  it("blocks a panel on the SoC's DSI host before anything is powered", async () => {
    expect(await setUp(DSI_PANEL).check()).toContainEqual(
      finding('dsi-unreachable', ['DSI-1'], "kernel's driver"),
    );
  });

  it('says only that firstlight is running, unless that is the caller', async () => {
    const { machine, plan, check } = setUp(SPI_PANEL);
    const host = new LinuxHost({ root: machine.root });
    await host.claim(plan.outputs);
    machine.put('/sys/class/gpio/gpio513/value');
    expect(await check()).toEqual([finding('already-running', ['DPI-1'], `kill ${process.pid}`)]);
    const driven = plan.outputs[0].chain.map(({ node }) => node);
    expect(await check({}, driven)).toEqual([]);
    machine.put('/sys/class/gpio/gpio514/value');
    expect(await check({}, driven)).toMatchObject([{ code: 'line-held', node: '/regulator-lcd' }]);
    await host.close();
  });
});

/** A machine that has booted with a hand-over, and has no display device yet. */
function bootedMachine({ tree, plan, booted }) {
  const machine = new FakeMachine(booted);
  machine.gpioBank(0, '/gpio@200', 512);
  machine.i2cBus(2, '/i2c@300');
  machine.put('/proc/sys/kernel/osrelease', '6.6.31-v8+\n');
  const display = machine.device('platform', '500.display', { node: '/display@500' });
  return { machine, display, check: () => checkMachine(tree, plan, { root: machine.root }) };
}

describe('a stock stand-in', () => {
  const TIDSS = on('ti,am625-dss');
  const addDevice = (machine, name) => machine.device('platform', name, { node: `/${name}` });

  it('is told the modules that it lacks', async () => {
    const { machine, check } = bootedMachine(await rehearsed(TIDSS + I2C_BRIDGE));
    for (const name of ['firstlight-stand-in-0', 'firstlight-stand-in-0-panel']) addDevice(machine, name);
    expect(await check()).toEqual([finding('stand-in-module', [], 'modprobe -a panel-simple lvds-codec.')]);
    machine.bind('platform', 'firstlight-stand-in-0-panel', 'panel-simple');
    expect(await check()).toEqual([finding('stand-in-module', [], 'modprobe lvds-codec.')]);
    machine.bind('platform', 'firstlight-stand-in-0', 'lvds-codec');
    expect(await check()).toMatchObject([{ code: 'no-display' }]);
  });

  it('is told of a kernel that is older than its entry', async () => {
    const { machine, check } = bootedMachine(await rehearsed(TIDSS + panel('rocktech,rk043fn48h')));
    addDevice(machine, 'firstlight-stand-in-0');
    expect(await check()).toEqual([finding('stand-in-module', [], 'modprobe panel-simple.')]);
    machine.driver('platform', 'panel-simple');
    expect(await check()).toMatchObject([{ code: 'stand-in-too-new', seen: '6.6.31-v8+' }]);
  });

  it.each([
    [TIDSS, ['stand-in-unfit']],
    [on('atmel,hlcdc-display-controller'), ['stand-in-unfit']],
    [`${on('atmel,hlcdc-display-controller')} &out { bus-width = <24>; };`, []],
    [on('fsl,imx28-lcdif'), []],
  ])('that is a bare panel-dpi is told where it stays dark: %#', async (controller, codes) => {
    const { booted } = handedOver(board(I2C_BRIDGE));
    const { machine, display, check } = bootedMachine({ ...board(controller + I2C_BRIDGE), booted });
    machine.card(0, display, { 'DPI-1': { modes: '640x480' } });
    expect((await check()).map(({ code }) => code)).toEqual(codes);
  });
});

describe('a link', () => {
  const MODULE = '/sys/module/firstlight_link';
  const blocking = (code, remedy) => [finding(code, ['DSI-1'], remedy)];

  it('is led from a missing module to a device that can be opened', async () => {
    const { machine, check } = bootedMachine(await rehearsed(DSI_PANEL, { link: true }));
    const [{ remedy }] = await check();
    expect(await check()).toEqual(
      blocking('link-module-missing', 'sudo dkms install firstlight-link/1.0 &&'),
    );
    expect(existsSync(`${/dkms add (\S+)\)/.exec(remedy)[1]}/dkms.conf`)).toBe(true);
    machine.put(
      '/lib/modules/6.6.31-v8+/modules.dep',
      'updates/dkms/firstlight-link.ko.xz: kernel/drm.ko.xz\n',
    );
    expect(await check()).toEqual(blocking('link-not-loaded', 'sudo modprobe firstlight-link'));
    machine.putAll(MODULE, { version: '7.1', 'parameters/protocol': 7 });
    expect(await check()).toEqual(blocking('link-protocol', 'sudo dkms remove firstlight-link/7.1 --all &&'));
    machine.put(`${MODULE}/parameters/protocol`, 1);
    machine.member('misc', 'firstlight0', {
      device: machine.device('platform', 'other', { node: '/i2c@300' }),
    });
    expect(await check()).toEqual(blocking('link-unbound', 'dmesg'));
    const device = machine.device('mipi-dsi', '500.dsi.0', { node: '/display@500/firstlight-stand-in-0@0' });
    machine.member('misc', 'firstlight1', { device });
    expect(await check()).toEqual(blocking('no-device-file', 'devtmpfs'));
    machine.put('/dev/firstlight1');
    expect(await check()).toEqual([]);
  });

  it.each([
    ['5.15.0-91-generic', I2C_BRIDGE, 'link-kernel-too-old'],
    ['6.1.0-18-arm64', I2C_BRIDGE, 'link-module-missing'],
    ['6.1.0-18-arm64', DSI_PANEL, 'link-kernel-too-old'],
    ['6.12.1', DSI_PANEL, 'link-module-missing'],
    ['7.0-rc1', DSI_PANEL, 'link-module-missing'],
  ])('is checked against Linux %s before the hand-over: %#', (release, source, code) => {
    const machine = new FakeMachine();
    machine.put('/proc/sys/kernel/osrelease', release);
    expect(checkKernelLink(board(source).plan.outputs, { root: machine.root })).toMatchObject([{ code }]);
  });
});
