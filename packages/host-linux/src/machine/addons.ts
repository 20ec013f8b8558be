import { createRequire } from 'node:module';
import { errorCode, FirstlightError } from '@firstlight/core';
import type { Machine } from './machine.js';

interface Addons {
  'i2c-bus': typeof import('i2c-bus');
  'spi-device': typeof import('spi-device');
  onoff: typeof import('onoff');
  koffi: typeof import('koffi').default;
}

export type AddonName = keyof Addons;

const PURPOSES: Record<AddonName, string> = {
  'i2c-bus': 'I2C',
  'spi-device': 'SPI',
  onoff: 'GPIO through sysfs',
  koffi: 'GPIO character devices, combined I2C transfers and mode setting',
};

const COMPILER = 'sudo apt-get install build-essential python3';

/** When an addon fails to compile, npm drops it and pnpm leaves it unbuilt, and both report success. */
export function addonFailure(name: AddonName, cause: unknown): FirstlightError {
  const reason = (cause instanceof Error ? cause.message : String(cause)).split('\n')[0] ?? '';
  const needs = `firstlight needs it for ${PURPOSES[name]}`;
  // koffi comes prebuilt, in a package for each platform.
  const tools = name === 'koffi' ? '' : `${COMPILER} && `;
  const where = 'In the folder where firstlight is installed';
  if (errorCode(cause) === 'MODULE_NOT_FOUND' && reason.includes(`'${name}'`)) {
    return new FirstlightError('native-addon-missing', `The addon ${name} is not installed; ${needs}`, {
      remedy: `${where}: ${tools}npm install ${name}`,
      cause,
    });
  }
  const binary = name === 'onoff' ? 'epoll' : name;
  return new FirstlightError(
    'native-addon-broken',
    `The addon ${name} is installed but does not load; ${needs}`,
    {
      seen: reason,
      remedy: `${where}, build it for this Node.js: ${tools}npm rebuild ${binary}. With pnpm, add it to pnpm.onlyBuiltDependencies in package.json, then pnpm rebuild ${binary}. It loads in the main thread only.`,
      cause,
    },
  );
}

/** Loads an addon on first use. Later calls are served from Node's cache. */
export function loadAddon<Name extends AddonName>(machine: Machine, name: Name): Addons[Name] {
  // The addons open /dev and /sys by fixed names, so they would reach past a stand-in root to real hardware.
  if (machine.root !== '/')
    throw new FirstlightError('native-addon-broken', `The addon ${name} cannot work below ${machine.root}`);
  try {
    return createRequire(import.meta.url)(name) as Addons[Name];
  } catch (error) {
    throw addonFailure(name, error);
  }
}
