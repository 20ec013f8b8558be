import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { SYSTEM_TREE } from '../../src/index.js';

/** A folder laid out as a kernel that booted with `tree` would lay out /sys and /dev. */
export class FakeMachine {
  root = mkdtempSync(join(tmpdir(), 'firstlight-machine-'));

  constructor(tree) {
    onTestFinished(() => rmSync(this.root, { recursive: true }));
    for (const node of tree?.nodes() ?? []) {
      mkdirSync(join(this.root, SYSTEM_TREE, node.path), { recursive: true });
      for (const name of node.propertyNames) this.put(join(SYSTEM_TREE, node.path, name), node.bytes(name));
    }
  }

  put(file, content = '') {
    mkdirSync(dirname(join(this.root, file)), { recursive: true });
    writeFileSync(join(this.root, file), typeof content === 'number' ? `${content}\n` : content);
  }

  putAll(folder, files) {
    for (const [name, content] of Object.entries(files)) this.put(join(folder, name), content);
  }

  read(file) {
    return readFileSync(join(this.root, file), 'utf8').trim();
  }

  remove(file) {
    rmSync(join(this.root, file), { recursive: true, force: true });
  }

  link(file, target) {
    for (const folder of [dirname(file), target]) mkdirSync(join(this.root, folder), { recursive: true });
    symlinkSync(join(this.root, target), join(this.root, file));
  }

  /** Returns the device's folder. */
  device(bus, name, { node, driver, parent = '/sys/devices', files = {} } = {}) {
    const folder = join(parent, name);
    this.link(`/sys/bus/${bus}/devices/${name}`, folder);
    this.link(`${folder}/subsystem`, `/sys/bus/${bus}`);
    if (node) this.link(`${folder}/of_node`, join(SYSTEM_TREE, node));
    if (driver) this.bind(bus, name, driver);
    this.putAll(folder, files);
    return folder;
  }

  driver(bus, driver) {
    this.putAll(`/sys/bus/${bus}/drivers/${driver}`, { bind: '', unbind: '' });
  }

  bind(bus, name, driver) {
    this.driver(bus, driver);
    this.link(`/sys/bus/${bus}/devices/${name}/driver`, `/sys/bus/${bus}/drivers/${driver}`);
  }

  /** An entry of /sys/class that belongs to the device in the folder `device`. */
  member(kind, name, { device, node, files = {} }) {
    const folder = `/sys/class/${kind}/${name}`;
    if (device) this.link(`${folder}/device`, device);
    if (node) this.link(`${folder}/of_node`, join(SYSTEM_TREE, node));
    this.putAll(folder, files);
    return folder;
  }

  i2cBus(number, node) {
    this.device('i2c', `i2c-${number}`, { node });
    this.put(`/dev/i2c-${number}`);
  }

  spiDevice(controller, name, { node, driver }) {
    this.member('spi_master', name.split('.')[0], { node: controller });
    this.driver('spi', 'spidev');
    this.device('spi', name, { node, driver, files: { driver_override: '(null)' } });
    if (driver === 'spidev') this.put(`/dev/${name.replace('spi', 'spidev')}`);
  }

  /** A GPIO controller that only sysfs offers. */
  gpioBank(number, node, base, parent = this.device('platform', `bank${number}.gpio`, { node })) {
    this.device('gpio', `gpiochip${number}`, { node, parent });
    this.member('gpio', `gpiochip${base}`, { device: parent, files: { base, ngpio: 32, label: 'bank' } });
    this.putAll('/sys/class/gpio', { export: '', unexport: '' });
  }

  /** A display device. `connectors` maps names such as "DPI-1" to their attributes. */
  card(number, device, connectors) {
    this.member('drm', `card${number}`, { device });
    this.put(`/dev/dri/card${number}`);
    for (const [name, files] of Object.entries(connectors))
      this.putAll(`/sys/class/drm/card${number}-${name}`, {
        status: 'connected',
        modes: '',
        edid: '',
        ...files,
      });
  }
}

/** An error as an addon throws it, with a positive number. */
export function errno(number, syscall) {
  return Object.assign(new Error(`errno ${number}`), { errno: number, syscall });
}
