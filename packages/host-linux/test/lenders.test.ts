import { describe, expect, it, vi } from 'vitest';
import { checkMachine, LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { devicesToTake } from '../src/ownership/kernel-drivers.js';
import { board, INPUT } from './support/boards.js';
import { FakeMachine } from './support/fake-machine.js';
import { handedOver } from './support/handed-over.js';

vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => undefined }));
vi.mock('../src/machine/libc.js', () => ({ libcOf: () => ({}) }));

const ATTINY = '/i2c@300/microcontroller@45';
const SOURCE = `
&i2c { attiny: microcontroller@45 {
  compatible = "raspberrypi,7inch-touchscreen-panel-regulator"; reg = <0x45>; gpio-controller; #gpio-cells = <2>; }; };
/ {
  rail: rail { compatible = "regulator-fixed"; gpio = <&attiny 0 0>; enable-active-high; vin-supply = <&attiny>; };
  panel { compatible = "innolux,at070tn92"; power-supply = <&rail>; backlight = <&attiny>; ${INPUT} };
};`;

function setUp(driver) {
  const { tree, plan } = board(SOURCE);
  const machine = new FakeMachine(tree);
  machine.i2cBus(10, '/i2c@300');
  machine.device('i2c', '10-0045', { node: ATTINY, driver });
  machine.device('platform', 'rail', { node: '/rail', driver: driver && 'reg-fixed-voltage' });
  const display = machine.device('platform', '500.display', { node: '/display@500', driver: 'lcdc' });
  machine.card(0, display, { 'DPI-1': { modes: '800x480' } });
  const isTheKernels = new LinuxHost({ root: machine.root }).kernelDrives(tree.find(ATTINY));
  return { machine, plan, isTheKernels, check: () => checkMachine(tree, plan, { root: machine.root }) };
}

describe('a chip that lends a supply, lines and a backlight', () => {
  it('is not taken over from its kernel driver, and nor is the rail on its line', () => {
    const { machine, plan, isTheKernels } = setUp('rpi_touchscreen_attiny');
    expect([isTheKernels, devicesToTake(new Machine(machine.root), plan.outputs)]).toEqual([true, []]);
  });

  it('is not handed over, and that rail is kept on', () => {
    const { booted } = handedOver(board(SOURCE));
    const rail = booted.find('/rail');
    expect([booted.find(ATTINY).available, rail.available, rail.has('regulator-always-on')]).toEqual([
      true,
      true,
      true,
    ]);
    expect(booted.find(ATTINY).compatible).toEqual(['raspberrypi,7inch-touchscreen-panel-regulator']);
  });

  it('needs only its bus where the kernel has no driver for it', async () => {
    const { machine, isTheKernels, check } = setUp(undefined);
    expect([isTheKernels, await check()]).toEqual([false, []]);
    machine.remove('/dev/i2c-10');
    expect(await check()).toMatchObject([{ code: 'no-device-file' }]);
  });
});
