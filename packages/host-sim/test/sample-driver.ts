import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DriverSet } from '@firstlight/core';
import { checkDriver } from '@firstlight/host-sim/check';
import { benchSource, link, rail } from '../../../test/support/bench.js';
import { scratchFolder } from '../../../test/support/command.js';

const DRIVER = `import { setTimeout as sleep } from 'node:timers/promises';

async function carryOn(...steps) {
  const failures = [];
  for (const step of steps) await Promise.resolve().then(step).catch((error) => failures.push(error));
  if (failures.length > 0) throw failures[0];
}

export default class Sample {
  static needs = { i2c: 'i2c', reset: 'gpio:reset', on: 'gpio:enable', busy: 'gpio:busy', vcc: 'supply:vcc', clock: 'clock', tasks: 'tasks', log: 'log' };
  constructor({ i2c, reset, on, busy, vcc, clock, tasks, log }) {
    Object.assign(this, { i2c, reset, on, busy, vcc, clock, tasks, log });
  }
  modes() {
    return [{ clockKHz: 9000, hactive: 480, hfrontPorch: 2, hsyncLen: 41, hbackPorch: 2, vactive: 272, vfrontPorch: 2, vsyncLen: 10, vbackPorch: 2 }];
  }
  async probe() {
    await this.reset.output(1);
    await this.on.output(0);
    await this.busy.input();
  }
  async preEnable() {
    await this.vcc.enable();
    try {
      await this.clock.delayMs(10);
      await this.reset.set(0);
      await this.waitUntilReady();
      await this.i2c.write([0x10, 0x01]);
      await this.i2c.write([0x11, 0x02]);
    } catch (error) {
      await carryOn(() => { throw error; }, () => this.postDisable());
    }
  }
  async waitUntilReady() {
    for (let tries = 0; tries < 20; tries++) {
      const [status] = await this.i2c.read([0x00], 1);
      if (status & 1) return;
      await this.clock.delayMs(1);
    }
    throw new Error('the chip is not ready');
  }
  async enable() {
    await this.on.set(1);
  }
  async disable() {
    await carryOn(() => this.i2c.write([0x10, 0x00]), () => this.on.set(0));
  }
  async postDisable() {
    await carryOn(() => this.reset.set(1), () => this.vcc.disable());
  }
  // more members
}
`;

export const MODEL = `export default class SampleModel {
  constructor(chip) {
    Object.assign(this, { chip, reset: chip.pin('reset', { undriven: 1 }), vcc: chip.rail('vcc'), wasInReset: true });
    chip.joinI2c({
      acknowledges: (address) => address === 0x20 && this.vcc.isOn,
      write: () => undefined,
      read: () => [Number(this.reset.forUs > 2000)],
    });
  }
  onChange() {
    const isInReset = this.reset.level === 1;
    if (this.wasInReset && !isInReset && this.vcc.forUs < 5000) this.chip.violation('short-delay', 'reset ended too soon');
    this.wasInReset = isInReset;
  }
}
`;

const BOARD = benchSource(`${rail('vcc', 0)}
&i2c { panel@20 {
  compatible = "acme,sample"; reg = <0x20>; vcc-supply = <&vcc>;
  reset-gpios = <&gpio 1 1>; enable-gpios = <&gpio 2 0>; busy-gpios = <&gpio 3 0>;
  port { panel_in: endpoint {}; };
}; };
${link('soc_out', 'panel_in')}`);

const DEVICE = {
  compatible: ['acme,sample'],
  role: 'panel',
  bus: 'i2c',
  connectorType: 'DPI',
  properties: ['reset-gpios', 'enable-gpios', 'busy-gpios', 'vcc-supply'],
};

/** A correct package on disk, but for `edits` to its driver, each a pair of texts, and for `device` in its manifest. */
export function writeSample(edits = [], device = {}, files = {}) {
  const folder = scratchFolder();
  const driver = edits.reduce((source, [from, to]) => {
    if (!source.includes(from)) throw new Error(`the sample has no "${from}"`);
    return source.replace(from, to);
  }, DRIVER);
  const json = {
    name: 'sample',
    type: 'module',
    firstlight: { api: 1, devices: [{ ...DEVICE, ...device }] },
  };
  const all = {
    'package.json': JSON.stringify(json),
    'index.js': driver,
    'model.js': MODEL,
    'example.dts': BOARD,
    ...files,
  };
  for (const [name, text] of Object.entries(all))
    if (text !== undefined) writeFileSync(join(folder, name), text);
  return folder;
}

/** The errors of the report, each with its check and with the line of code that it blames. */
export async function errorsIn(folder, options = {}) {
  const { checks, passed } = await checkDriver(folder, { drivers: new DriverSet([]), ...options });
  const errors = checks.flatMap(({ name, findings }) =>
    findings
      .filter(({ severity }) => severity === undefined)
      .map((finding) => ({
        check: name,
        ...finding,
        source: finding.line && readFileSync(finding.file, 'utf8').split('\n')[finding.line - 1],
      })),
  );
  if (passed !== (errors.length === 0)) throw new Error('the verdict disagrees with the findings');
  return errors;
}
