import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, SPI_PANEL } from './support/boards.js';
import { FakeMachine } from './support/fake-machine.js';

const Gpio = vi.hoisted(() => vi.fn());
vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => ({ Gpio }) }));

const CLASS = '/sys/class/gpio';
const LINE_FILES = { direction: 'in', value: 1, active_low: 1 };
const { tree } = board(SPI_PANEL);
const spec = { controller: tree.find('/gpio@200'), line: 5, activeLow: true, drive: 'push-pull' };
let machine;
let folderOf;

beforeEach(() => {
  machine = new FakeMachine(tree);
  machine.put('/run/lock/.keep');
  folderOf = (number) => `gpio${number}`;
  Gpio.mockReset().mockImplementation(function () {
    Object.assign(this, { writeSync: vi.fn(), unexport: vi.fn() });
  });
  const { write } = Machine.prototype;
  vi.spyOn(Machine.prototype, 'write').mockImplementation(function (file, value) {
    write.call(this, file, value);
    if (file === `${CLASS}/export`) machine.putAll(`${CLASS}/${folderOf(value)}`, LINE_FILES);
  });
});
afterEach(() => vi.restoreAllMocks());

const open = (options = {}) => new LinuxHost({ root: machine.root, ...options }).openGpio(spec, 'test');

describe('a GPIO line', () => {
  it("goes through sysfs where there is no character device, at its controller's base plus its offset", async () => {
    machine.gpioBank(0, '/i2c@300', 512);
    machine.gpioBank(1, '/gpio@200', 2016);
    const line = await open();
    expect(machine.read(`${CLASS}/export`)).toBe('');
    await line.output(1);
    expect(Gpio).toHaveBeenCalledExactlyOnceWith(2021, 'in', undefined, { reconfigureDirection: false });
    expect(['direction', 'active_low'].map((name) => machine.read(`${CLASS}/gpio2021/${name}`))).toEqual([
      'high',
      '0',
    ]);
    await line.set(0);
    await line.close();
    expect(Gpio.mock.instances[0].writeSync).toHaveBeenCalledExactlyOnceWith(0);
    expect(Gpio.mock.instances[0].unexport).toHaveBeenCalledOnce();
  });

  it('does not fall back when a back end was asked for', async () => {
    machine.gpioBank(0, '/gpio@200', 512);
    await expect(open({ gpio: 'cdev' })).rejects.toMatchObject({ code: 'no-device-file' });
  });

  it("works where the controller's driver names the folder", async () => {
    machine.gpioBank(0, '/gpio@200', 512);
    folderOf = () => 'PA5';
    const line = await open();
    expect([await line.input(() => undefined), await line.get()]).toEqual([false, 1]);
    await line.output(0);
    expect(machine.read(`${CLASS}/PA5/direction`)).toBe('low');
    await line.close();
    expect(machine.read(`${CLASS}/unexport`)).toBe('517');
  });

  it('works on a controller whose lines have one fixed direction', async () => {
    machine.gpioBank(0, '/gpio@200', 512);
    machine.putAll(`${CLASS}/gpio517`, { value: 1, active_low: 0 });
    const line = await open({ takeOver: true });
    expect(await line.input(() => undefined)).toBe(false);
    await line.output(0);
    expect(machine.read(`${CLASS}/gpio517/value`)).toBe('0');
  });

  it('tells the banks of one device apart, or says that it cannot', async () => {
    const parent = machine.device('platform', 'banks');
    machine.gpioBank(0, '/i2c@300', 512, parent);
    machine.gpioBank(1, '/gpio@200', 544, parent);
    await expect(open({ gpio: 'sysfs' })).rejects.toMatchObject({ code: 'gpio-ambiguous' });
    machine.put(
      '/sys/kernel/debug/gpio',
      'gpiochip0: GPIOs 512-543, bank:\n\ngpiochip1: GPIOs 544-575, bank:\n',
    );
    await (await open({ gpio: 'sysfs' })).output(0);
    expect(machine.read(`${CLASS}/export`)).toBe('549');
  });

  it("shares no one else's export, but takes over that of a firstlight that was killed", async () => {
    machine.gpioBank(0, '/gpio@200', 512);
    machine.putAll(`${CLASS}/gpio517`, LINE_FILES);
    const held = { diagnosis: { code: 'line-held', remedy: expect.stringContaining('echo 517 | sudo tee') } };
    await expect(open()).rejects.toMatchObject(held);
    machine.put('/run/lock/firstlight-gpio517', '77');
    machine.put('/proc/77/status');
    await expect(open()).rejects.toMatchObject(held);
    machine.remove('/proc/77');
    await (await open()).output(1);
    expect([machine.read(`${CLASS}/export`), machine.read(`${CLASS}/gpio517/direction`)]).toEqual([
      '',
      'high',
    ]);
  });
});
