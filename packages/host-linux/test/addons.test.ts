import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { addonFailure, loadAddon } from '../src/machine/addons.js';
import { Machine } from '../src/machine/machine.js';
import { FakeMachine } from './support/fake-machine.js';

/** The diagnosis for what Node really throws on loading `name` from an installation with these files. */
function failureOf(name, files) {
  const installation = new FakeMachine();
  installation.putAll('/node_modules', files);
  try {
    createRequire(join(installation.root, 'index.js'))(name);
  } catch (error) {
    return addonFailure(
      name.replace('absent-', ''),
      Object.assign(error, { message: error.message.replace('absent-', '') }),
    ).diagnosis;
  }
  throw new Error(`${name} loaded`);
}

describe('an addon', () => {
  it('that npm dropped is to be installed', () => {
    expect(failureOf('absent-i2c-bus', {})).toMatchObject({
      code: 'native-addon-missing',
      remedy: expect.stringMatching(/build-essential.* npm install i2c-bus$/),
    });
  });

  it('that pnpm left unbuilt is to be rebuilt', () => {
    const files = {
      'spi-device/index.js': 'throw new Error("Could not locate the bindings file. Tried:\\n → a");',
    };
    expect(failureOf('spi-device', files)).toMatchObject({
      code: 'native-addon-broken',
      seen: 'Could not locate the bindings file. Tried:',
      remedy: expect.stringContaining('npm rebuild spi-device'),
    });
  });

  it('whose own addon is gone is not called missing', () => {
    expect(failureOf('onoff', { 'onoff/index.js': 'require("./epoll");' })).toMatchObject({
      code: 'native-addon-broken',
      remedy: expect.stringContaining('npm rebuild epoll'),
    });
  });

  it('is never loaded for a stand-in root', () => {
    expect(() => loadAddon(new Machine(new FakeMachine().root), 'i2c-bus')).toThrow('cannot work below');
  });
});
