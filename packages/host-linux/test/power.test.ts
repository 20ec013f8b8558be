import { afterEach, describe, expect, it, vi } from 'vitest';
import { LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { keepSupplyOn } from '../src/power/regulators.js';
import { board, DSI_PANEL, INPUT, SPI_PANEL } from './support/boards.js';
import { FakeMachine } from './support/fake-machine.js';

const { tree } = board(`${SPI_PANEL} / { pwm { }; backlight { }; };`);

function setUp() {
  const machine = new FakeMachine(tree);
  return { machine, host: new LinuxHost({ root: machine.root }) };
}

afterEach(() => vi.restoreAllMocks());

describe('a PWM', () => {
  async function running() {
    const { machine, host } = setUp();
    const device = machine.device('platform', 'pwm', { node: '/pwm' });
    const chip = machine.member('pwm', 'pwmchip4', { device, files: { npwm: 2, export: '' } });
    machine.putAll(`${chip}/pwm1`, { enable: 1, period: 1000, duty_cycle: 800, polarity: 'normal' });
    return { host, pwm: await host.openPwm(tree.find('/pwm'), 1) };
  }

  it('is found running as the boot loader left it', async () => {
    const { host, pwm } = await running();
    expect(await pwm.read()).toEqual({ enabled: true, periodNs: 1000, dutyNs: 800, inverted: false });
    await expect(host.openPwm(tree.find('/pwm'), 2)).rejects.toMatchObject({ code: 'no-such-line' });
  });

  it.each([
    [{ dutyNs: 100 }, 'duty_cycle=100'],
    [{ periodNs: 500, dutyNs: 100 }, 'duty_cycle=100 period=500'],
    [{ periodNs: 5000, dutyNs: 4000 }, 'period=5000 duty_cycle=4000'],
    [{ inverted: true }, 'enable=0 polarity=inversed enable=1'],
    [{ enabled: false, dutyNs: 0 }, 'duty_cycle=0 enable=0'],
  ])('reaches %o by steps that the kernel accepts', async (change, steps) => {
    const { pwm } = await running();
    const write = vi.spyOn(Machine.prototype, 'write');
    await pwm.apply({ ...(await pwm.read()), ...change });
    expect(write.mock.calls.map(([file, value]) => `${file.split('/').at(-1)}=${value}`).join(' ')).toBe(
      steps,
    );
  });
});

it('a kernel backlight is switched without losing its brightness', async () => {
  const { machine, host } = setUp();
  const device = machine.device('platform', 'backlight', { node: '/backlight', driver: 'pwm-backlight' });
  const files = { bl_power: 4, brightness: 6, max_brightness: 7 };
  const folder = machine.member('backlight', 'lcd', { device, files });
  expect([host.kernelDrives(tree.find('/backlight')), host.kernelDrives(tree.find('/pwm'))]).toEqual([
    true,
    false,
  ]);
  const backlight = await host.openBacklight(tree.find('/backlight'));
  await backlight.enable();
  expect([machine.read(`${folder}/bl_power`), await backlight.brightness(), backlight.maxBrightness]).toEqual(
    ['0', 6, 7],
  );
  await backlight.setBrightness(2);
  await backlight.disable();
  expect([machine.read(`${folder}/bl_power`), await backlight.brightness()]).toEqual(['4', 2]);
});

it('a supply that the kernel has switched off fails to come on', async () => {
  const { machine, host } = setUp();
  const folder = machine.member('regulator', 'regulator.3', {
    node: '/regulator-lcd',
    files: { state: 'enabled' },
  });
  const supply = host.kernelSupply(tree.find('/regulator-lcd'));
  await supply.enable();
  machine.put(`${folder}/state`, 'disabled');
  await expect(supply.enable()).rejects.toMatchObject({
    diagnosis: {
      code: 'supply-off',
      remedy: expect.stringContaining('regulator-always-on to /regulator-lcd'),
    },
  });
});

it.each([
  ['a parallel output', SPI_PANEL, 'firstlight handover -o firstlight.dtbo'],
  ['a DSI host', DSI_PANEL, 'firstlight handover --link -o firstlight.dtbo'],
  [
    'an output that cannot be handed over',
    `&gpio { compatible = "nvidia,tegra264-gpio"; };
    / { panel { compatible = "edt,etm0700g0dh6"; enable-gpios = <&gpio 1 0>; ${INPUT} }; };`,
    undefined,
  ],
])(
  'the remedy for a supply of %s names the property, and only a hand-over that works',
  (_, chain, command) => {
    const remedy = keepSupplyOn(tree.find('/regulator-lcd'), board(chain).output);
    expect(remedy).toContain('Add regulator-always-on to /regulator-lcd');
    expect(/firstlight handover.*/.exec(remedy)?.[0]).toBe(command);
  },
);
