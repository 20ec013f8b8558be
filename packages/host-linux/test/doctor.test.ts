import { FirstlightError } from '@firstlight/core';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { checkMachine, LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, DSI_PANEL, I2C_BRIDGE, SPI_PANEL } from './support/boards.js';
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
  const check = (options) => checkMachine(tree, plan, { root: machine.root, ...options });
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

  it('says only that firstlight is running, if it is', async () => {
    const { machine, plan, check } = setUp(SPI_PANEL);
    const host = new LinuxHost({ root: machine.root });
    await host.claim(plan.outputs);
    machine.put('/sys/class/gpio/gpio513/value');
    expect(await check()).toEqual([finding('already-running', ['DPI-1'], `kill ${process.pid}`)]);
    await host.close();
  });
});
