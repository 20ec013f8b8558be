// What only a real kernel can show, on the bench of the contract suite.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { casesOf } from '../../contract/cases.js';

const HELD = 0x56;
const SPARE_PIN = 20;
const MODE_0 = { mode: 0, speedHz: 1e6, chipSelectHigh: false, threeWire: false, lsbFirst: false };

const i2c = {
  async 'never reaches an address that a kernel driver holds, nor address 0 in its place'(bench) {
    const bus = await bench.host.openI2c(bench.i2c);
    const write = (...bytes) => ({ address: HELD, write: bytes });
    const read = { address: HELD, readLength: 1 };
    for (const messages of [[write(1)], [write(1)], [read], [write(1), read], [write(1, 2), read]])
      await assert.rejects(bus.transfer(messages), { code: 'address-held', message: /at24/ });
    assert.doesNotMatch(bench.takeTrace(), /i2c_/);

    const name = readdirSync('/sys/bus/i2c/drivers/at24').find((entry) => entry.endsWith('-0056'));
    writeFileSync('/sys/bus/i2c/drivers/at24/unbind', name);
    await bus.transfer([read]);
    assert.match(bench.takeTrace(), /i2c_read: .* a=056 /);
    writeFileSync('/sys/bus/i2c/drivers/at24/bind', name);
  },
  async 'joins the messages of a transfer by repeated starts'(bench) {
    const bus = await bench.host.openI2c(bench.i2c);
    for (const write of [[8], [0, 8]]) {
      await bus.transfer([
        { address: 0x68, write },
        { address: 0x68, readLength: 4 },
      ]);
      assert.deepEqual(bench.takeTrace().match(/(?<=i2c_result: i2c-\d+ ).*/g), ['n=2 ret=2']);
    }
  },
};

const spi = {
  async 'binds spidev to a handed-over chip, and unbinds it on closing'({
    host,
    spi: { controller, device },
  }) {
    await host.openSpi(controller, device);
    assert.ok(existsSync('/dev/spidev0.0'));
    await host.close();
    assert.ok(!existsSync('/dev/spidev0.0'));
    assert.equal(readFileSync('/sys/bus/spi/devices/spi0.0/driver_override', 'utf8').trim(), '');
  },
  async 'sends the low bit first where asked to'(bench) {
    const device = await bench.host.openSpi(bench.spi.controller, bench.spi.device);
    bench.frames(0);
    await device.transfer([{ bits: 8, write: [0xc1] }], { ...MODE_0, lsbFirst: true });
    assert.deepEqual(bench.frames(0), ['10000011']);
  },
  async "explains a frame that is too long for spidev's buffer"(bench) {
    const device = await bench.host.openSpi(bench.spi.controller, bench.spi.device);
    await assert.rejects(device.transfer([{ bits: 8, readLength: 5000 }], MODE_0), { code: 'spi-too-long' });
  },
};

const gpio = {
  async 'lets an open-drain line float instead of driving it high'(bench) {
    const spec = { ...bench.line('output'), controller: bench.pins, line: SPARE_PIN, drive: 'open-drain' };
    const line = await bench.host.openGpio(spec, 'test');
    const isDriven = () => Boolean((bench.pinDirections() >> SPARE_PIN) & 1);
    await line.output(1);
    assert.equal(isDriven(), false);
    await line.set(0);
    assert.equal(isDriven(), true);
    await line.set(1);
    assert.equal(isDriven(), false);
  },
  async 'refuses a line that a kernel driver holds, and one past the last'(bench) {
    const spec = { ...bench.line('output'), controller: bench.spi.controller.reference('sck-gpios') };
    await assert.rejects(bench.host.openGpio(spec, 'test'), { code: 'line-held', message: /sck/ });
    await assert.rejects(bench.host.openGpio({ ...spec, line: 32 }, 'test'), { code: 'no-such-line' });
  },
};

const cdev = {
  async 'sets the bias that the tree asks for'(bench) {
    bench.drive('input', 0);
    const line = await bench.host.openGpio({ ...bench.line('input'), bias: 'pull-up' }, 'test');
    await line.input(() => undefined);
    assert.equal(await line.get(), 1);
  },
};

export const cases = casesOf({ I2C: i2c, SPI: spi, GPIO: gpio, cdev });
