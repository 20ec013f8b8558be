// Raspberry Pi's own overlays, on a machine that has booted with nothing but dtparam=spi=on.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { writeDts } from '@firstlight/devicetree';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fakeLinux } from '../../packages/cli/test/fake-linux.js';
import { Machine } from '../../packages/host-linux/src/machine/machine.js';
import { hasCorpus } from '../support/corpus.js';
import { piFile, piTree } from '../support/raspberry-pi.js';

vi.mock('../../packages/host-linux/src/machine/addons.js', () => ({
  loadAddon: () => ({
    openSync: () => ({ transferSync() {}, setOptionsSync() {}, closeSync() {} }),
    Gpio: class {
      readSync = () => 0;
      writeSync() {}
      unexport() {}
    },
  }),
}));

function boot(model) {
  const tree = piTree(model, ',spi=on');
  const linux = fakeLinux(writeDts(tree));
  const { machine } = linux;
  const pathOf = (label) => tree.byLabel(label).path;
  for (const select of [0, 1])
    machine.device('spi', `spi0.${select}`, { node: pathOf(`spidev${select}`), driver: 'spidev' });
  machine.member('spi_master', 'spi0', { node: pathOf('spi0') });
  machine.putAll('/', { 'dev/spidev0.0': '', 'dev/spidev0.1': '', 'run/lock/.keep': '' });
  machine.gpioBank(0, pathOf('gpio'), 512);
  const { write } = Machine.prototype;
  const spy = vi.spyOn(Machine.prototype, 'write').mockImplementation(function (file, value) {
    write.call(this, file, value);
    if (file.endsWith('/export'))
      machine.putAll(`/sys/class/gpio/gpio${value}`, { direction: 'in', value: 0, active_low: 0 });
  });
  onTestFinished(() => spy.mockRestore());
  return linux;
}

describe.skipIf(!hasCorpus).each(['pi4', 'pi5'])('up --pattern on the tree of the %s', (model) => {
  test.each([
    ['pitft28-resistive', '', 240 * 320, []],
    ['pitft35-resistive', ',drm', 320 * 480, ['backlight-unreachable']],
  ])('lights %s%s', async (name, parameters, pixels, warnings) => {
    const { machine, file, start } = boot(model);
    const overlay = piFile('overlays', `${name}.dtbo`) + parameters;
    const { status, text } = await start('up', file, '--overlay', overlay, '--pattern', '--once', '--json')
      .ended;
    const { outputs, problems } = JSON.parse(text.split('\n')[0]);
    expect({ status, outputs, problems: problems.map(({ code }) => code) }).toMatchObject({
      status: 0,
      outputs: [{ id: 'SPI-1', state: 'on', problems: [] }],
      problems: warnings,
    });
    // Black before the backlight comes on, and then at least the bars that are not black.
    expect(statSync(join(machine.root, 'dev/spidev0.0')).size).toBeGreaterThan(1.8 * 2 * pixels);
  });
});
