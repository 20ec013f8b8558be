import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { DOCK } from '../../../test/support/addon.js';
import { expectCleanClose, openBoard } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { altered, codesOf, EEPROM, up } from './dock.js';

test.each([
  [{ baseOverlay: undefined }, 'baseOverlay must be'],
  [{ baseOverlay: 5 }, 'baseOverlay must be'],
  [{ models: ['a.dtso'] }, 'models must be an object'],
  [{ models: null }, 'models must be an object'],
  [{ models: JSON.parse('{ "__proto__": "a.dtso" }') }, '"__proto__", which is no ID'],
  [{ models: { 256: 'a.dtso' } }, '"256", which is no ID'],
  [{ models: { 23: 'a.dtso', '0x17': 'b.dtso' } }, 'the ID 23 twice'],
  [{ models: { 23: '' } }, 'models.23 must be'],
  [{ debounceMs: '50' }, 'debounceMs must be a number from 0 to 2000'],
  [{ resetMs: 1 }, 'resetMs must be a number from 10'],
  [{ debounce: 50 }, 'there is no option "debounce"'],
])('refuses the options %j before any pin moves', async (options, message) => {
  const { output, hdmi, trace } = await up({ options });
  expect(output.problems[0]).toMatchObject({
    code: 'bad-options',
    message: expect.stringContaining(message),
  });
  expect([hdmi.state, trace.filter(({ node }) => node === DOCK)]).toEqual(['on', []]);
});

describe('the EEPROM', () => {
  test.each([
    ['24c01', 0x7f, 0x50, [0x7f]],
    ['24c02', 0xff, 0x50, [0xff]],
    ['24c04', 0x1ff, 0x51, [0xff]],
    ['24c08', 0x3ff, 0x53, [0xff]],
    ['24c16', 0x7ff, 0x57, [0xff]],
    ['24c32', 0xfff, 0x50, [0x0f, 0xff]],
    ['24c512', 0xffff, 0x50, [0xff, 0xff]],
  ])('%s is read to its last byte, with its supply on meanwhile', async (part, offset, addr, write) => {
    const rail = 'vcc: rail { compatible = "regulator-fixed"; gpio = <&gpio 20 0>; enable-active-high; };';
    const baseOverlay = altered(
      'base.dtso',
      ['24c64";', `${part}"; vcc-supply = <&vcc>;`],
      ['0x400 1', `${offset} 1`],
      ['<0x51>', '<0x50>'],
      ['i2c-id {', `${rail} i2c-id {`],
    );
    const dock = await up({ options: { baseOverlay } });
    await dock.plug(23);
    expect(dock.trace.filter(({ node }) => node === EEPROM).slice(-3)).toMatchObject([
      { op: 'supply', on: true },
      { addr, write, read: [23] },
      { op: 'supply', on: false },
    ]);
    await expectCleanClose(dock);
  });

  test.each([
    [24_000, 'plugged'],
    [28_000, 'failed'],
  ])('that is silent for %d µs leaves the add-on %s', async (busyUs, state) => {
    const dock = await up({ models: { [EEPROM]: { busyUs } } });
    await dock.plug(23);
    expect(dock.status().state).toBe(state);
  });
});

test('its example comes up empty, and asks for a configuration', async () => {
  const bench = openBoard(readDeviceTree(fileURLToPath(new URL('../example.dts', import.meta.url))));
  await bench.board.up();
  expect(codesOf(bench.board.outputs[0])).toEqual(['addon-not-configured', 'waiting-for-addon']);
  await expectCleanClose(bench);
});

describe('the models', () => {
  const shortOffsets = (need, i2c) =>
    need === 'i2c' ? { ...i2c, read: (prefix, length) => i2c.read(prefix.slice(1), length) } : i2c;

  test.each([
    ['a short wait after reset', mistakes.shortDelay(10_000), 'short-delay'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'traffic-in-reset'],
    ['an offset of the wrong width', shortOffsets, 'bad-frame'],
  ])('catch %s', async (_, mistake, code) => {
    const dock = await up({ drivers: driversWithMistake('driver-addon-connector', mistake) });
    await dock.plug(23);
    expect(dock.host.violations.map((violation) => violation.code)).toContain(code);
  });

  test('refuse an ID that no byte holds', async () => {
    const { host } = await up();
    expect(() => host.plug(DOCK, { id: 256 })).toThrow('from 0 to 255');
  });
});
