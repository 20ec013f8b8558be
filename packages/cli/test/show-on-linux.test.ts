// A machine that has booted with nothing but spidev, and a display that only an overlay in memory describes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { Machine } from '../../host-linux/src/machine/machine.js';
import { fakeLinux } from './fake-linux.js';
import { DRIVER } from './pictures.js';

const wires = vi.hoisted(() => ({ opened: [], commands: [], levels: [] }));

vi.mock('../../host-linux/src/machine/addons.js', () => ({
  loadAddon: () => ({
    openSync(bus, chipSelect) {
      wires.opened.push([bus, chipSelect]);
      const transferSync = ([{ sendBuffer }]) => wires.commands.push(sendBuffer[0]);
      return { transferSync, setOptionsSync() {}, closeSync() {} };
    },
    Gpio: class {
      constructor(number) {
        this.writeSync = (level) => wires.levels.push(`${number}=${level}`);
      }
      readSync = () => 0;
      unexport() {}
    },
  }),
}));

const BASE = `/dts-v1/; / {
  compatible = "raspberrypi,4-model-b", "brcm,bcm2711"; #address-cells = <1>; #size-cells = <1>;
  gpio: gpio@200 { compatible = "test,gpio"; reg = <0x200 1>; gpio-controller; #gpio-cells = <2>; };
  spi0: spi@400 {
    compatible = "test,spi"; reg = <0x400 1>; #address-cells = <1>; #size-cells = <0>;
    spidev0: spidev@0 { compatible = "spidev"; reg = <0>; };
  };
};`;

const overlayWith = (lightLine) => `/dts-v1/; /plugin/;
&spidev0 { status = "disabled"; };
&spi0 {
  tft@0 {
    compatible = "jianda,jd-t18003-t01"; reg = <0>; spi-max-frequency = <32000000>;
    dc-gpios = <&gpio 24 0>; reset-gpios = <&gpio 25 0>; backlight = <&light>; power-supply = <&rail>;
  };
  touch@1 { compatible = "test,touch"; reg = <1>; touch_lines: gpio { gpio-controller; #gpio-cells = <2>; }; };
};
&{/} {
  light: light { compatible = "gpio-backlight"; gpios = <${lightLine} 0>; };
  rail: rail { compatible = "regulator-fixed"; gpio = <&gpio 5 0>; enable-active-high; };
};`;

beforeEach(() => Object.assign(wires, { opened: [], commands: [], levels: [] }));

function setUp(lightLine, { hasSpi = true } = {}) {
  const { machine, folder, file, start } = fakeLinux(BASE);
  writeFileSync(join(folder, 'tft.dtso'), overlayWith(lightLine));
  if (hasSpi) machine.spiDevice('/spi@400', 'spi0.0', { node: '/spi@400/spidev@0', driver: 'spidev' });
  machine.gpioBank(0, '/gpio@200', 500);
  machine.put('/run/lock/.keep');
  const { write } = Machine.prototype;
  const spy = vi.spyOn(Machine.prototype, 'write').mockImplementation(function (path, value) {
    write.call(this, path, value);
    if (path.endsWith('/export'))
      machine.putAll(`/sys/class/gpio/gpio${value}`, { direction: 'in', value: 0, active_low: 0 });
  });
  async function up(...flags) {
    const args = ['up', file, '--overlay', join(folder, 'tft.dtso'), '--driver', DRIVER, '--once', '--json'];
    const { status, text } = await start(...args, ...flags).ended.finally(() => spy.mockRestore());
    return { status, ...JSON.parse(text.split('\n')[0]) };
  }
  const lastFrame = () => readFileSync(join(machine.root, 'dev/spidev0.0')).subarray(-128 * 160 * 2);
  return { machine, up, lastFrame };
}

test("the test picture needs no display device, and the overlay's backlight and regulator are driven", async () => {
  const { up, lastFrame } = setUp('&gpio 18');
  expect(await up('--pattern')).toMatchObject({
    status: 0,
    outputs: [{ id: 'SPI-1', state: 'on' }],
    problems: [],
  });
  expect(wires.opened).toEqual([[0, 0]]);
  expect(wires.levels.filter((change) => /^5(05|18)/.test(change)).join(' ')).toMatch(
    /505=1.* 518=1.* 518=0.* 505=0/,
  );
  const inRedBar = 80 * 128 + 88;
  expect(lastFrame().readUInt16BE(2 * inRedBar)).toBe(0xf800);
});

test('a backlight on a chip that the kernel lacks is a warning, and a framebuffer is mirrored', async () => {
  const { machine, up, lastFrame } = setUp('&touch_lines 2');
  machine.putAll('/sys/class/graphics/fb0', { virtual_size: '4,5', bits_per_pixel: 16, stride: 8 });
  machine.put('/dev/fb0', Buffer.alloc(40, Buffer.from('1f00', 'hex')));
  expect(await up('--show', '/dev/fb0')).toMatchObject({
    status: 0,
    outputs: [{ state: 'on' }],
    problems: [{ code: 'backlight-unreachable', severity: 'warning', node: '/light' }],
  });
  expect(lastFrame().equals(Buffer.alloc(128 * 160 * 2, Buffer.from('001f', 'hex')))).toBe(true);
});

test('a Raspberry Pi with SPI off is told how to switch it on', async () => {
  const { outputs } = await setUp('&gpio 18', { hasSpi: false }).up('--pattern');
  expect(outputs[0].problems).toMatchObject([
    { code: 'no-controller', remedy: expect.stringContaining('dtparam=spi=on') },
  ]);
  expect(wires.levels).toEqual([]);
});
