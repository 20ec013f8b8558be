import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { DriverSet } from '@firstlight/core';
import { API_VERSION, readDriverPackage } from '@firstlight/core/host';

const packagesFolder = fileURLToPath(new URL('../../packages', import.meta.url));

/** Our own driver packages, imported from their source so that tests need no build. */
export function workspacePackages() {
  return readdirSync(packagesFolder)
    .filter((folder) => /^(driver|panel)-/.test(folder))
    .map((folder) => {
      const { name, version, directory, manifest } = readDriverPackage(`${packagesFolder}/${folder}`);
      const load = () => import(/* @vite-ignore */ `${directory}/src/index.ts`);
      const loadModel = () => import(/* @vite-ignore */ `${directory}/src/model.ts`);
      return { name, version, directory, manifest, load, loadModel };
    });
}

/** A package that exists only in memory. `device` is its one manifest entry. */
export function fakePackage(device, Driver, Model = undefined) {
  const name = `fake-${device.compatible[0].replace(',', '-')}`;
  return {
    name,
    version: '1.0.0',
    directory: `/${name}`,
    manifest: { api: API_VERSION, devices: [device] },
    load: async () => ({ default: Driver }),
    loadModel: async () => Model && { default: Model },
  };
}

export function workspaceDrivers(...extra) {
  return new DriverSet([...workspacePackages(), ...extra]);
}

function withHandles(Driver, alter) {
  const needOf = (token) =>
    typeof token === 'symbol' ? token.description.replace('firstlight:', '') : token;
  return class extends Driver {
    constructor(...handles) {
      if (Driver.needs) {
        const named = Object.entries(handles[0]);
        super(
          Object.fromEntries(
            named.map(([name, handle]) => [name, alter(needOf(Driver.needs[name]), handle)]),
          ),
        );
      } else {
        const tokens = Reflect.getMetadata('injectionTokens', Driver);
        super(...handles.map((handle, index) => alter(needOf(tokens[index].token), handle)));
      }
    }
  };
}

function override(handle, members) {
  return new Proxy(handle, {
    get: (target, key) =>
      members[key] ?? (typeof target[key] === 'function' ? target[key].bind(target) : target[key]),
  });
}

/** Mistakes to make in a correct driver, to show that its model notices. Each alters the handles it is given. */
export const mistakes = {
  /** Halves every delay, or only those of `us`. */
  shortDelay:
    (us = undefined) =>
    (need, clock) => {
      if (need !== 'clock') return clock;
      const delayUs = (asked) => clock.delayUs(us === undefined || asked === us ? asked / 2 : asked);
      return override(clock, { delayUs, delayMs: (ms) => delayUs(ms * 1000) });
    },
  spiMode: (mode) => (need, spi) => {
    if (need !== 'spi') return spi;
    spi.configure({ mode });
    return override(spi, { configure: (settings) => spi.configure({ ...settings, mode }) });
  },
  /** Sends `alter(words)` for each plain SPI write. */
  spiWords: (alter) => (need, spi) =>
    need === 'spi' ? override(spi, { write: (bits, words) => spi.write(bits, alter(words)) }) : spi,
  /** Claims the line at `level`, and never moves it. */
  stuckGpio:
    (name, level, index = 0) =>
    (need, gpio) => {
      const [kind, itsName, itsIndex = '0'] = need.split(':');
      if (!kind.startsWith('gpio') || itsName !== name || Number(itsIndex) !== index) return gpio;
      return override(gpio, { output: () => gpio.output(level), set: async () => undefined });
    },
  skippedSupply: (name) => (need, supply) =>
    need.startsWith(`supply:${name}`)
      ? override(supply, { enable: async () => undefined, disable: async () => undefined })
      : supply,
};

function driversWithChange(folder, change, extra) {
  const spoil = (driver) => async () => {
    const exports = Object.entries(await driver.load());
    return Object.fromEntries(exports.map(([name, Driver]) => [name, change(Driver)]));
  };
  const packages = workspacePackages().map((driver) =>
    driver.name === `@firstlight/${folder}` ? { ...driver, load: spoil(driver) } : driver,
  );
  return new DriverSet([...packages, ...extra]);
}

/** The workspace's drivers, with `mistake` made in those of the package in `folder`. */
export function driversWithMistake(folder, mistake, ...extra) {
  return driversWithChange(folder, (Driver) => withHandles(Driver, mistake), extra);
}

/** The workspace's drivers, with `hooks` in place of their own in those of the package in `folder`. */
export function driversWithHooks(folder, hooks) {
  const change = (Driver) => {
    class Changed extends Driver {}
    Object.assign(Changed.prototype, hooks);
    return Changed;
  };
  return driversWithChange(folder, change, []);
}
