import { DriverSet } from '@firstlight/core';
import { checkDriver } from '@firstlight/host-sim/check';
import { expect, test } from 'vitest';
import { MEMBERS } from './mistakes.js';
import { errorsIn, writeSample } from './sample-driver.js';

const ERASE = 'await this.i2c.write([0x40]); await this.waitUntilReady();';
const PROGRAM = 'await this.i2c.write([0x41, byte]);';
const CHECK = 'if (file.length !== 256) throw';
/** It takes longer than any other hook may. */
const FIRMWARE = `firmware = { info: async () => ({ version: null }), check: (file) => {
  ${CHECK} Object.assign(new Error('no image'), { code: 'bad-firmware-image' });
  return { summary: '', install: async (report) => {
    await this.preEnable();
    try {
      report({ step: 'erase', fraction: 0 });
      ${ERASE}
      for (const byte of file.subarray(0, 4)) {
        report({ step: 'program', fraction: 0.5 });
        ${PROGRAM}
        await this.clock.delayMs(4000);
      }
    } finally { await this.postDisable(); }
  } };
} };`;

const sampleWith = (...edits) => writeSample([[MEMBERS, FIRMWARE], ...edits], { provides: ['firmware'] });
const findingsOf = async (folder, options = {}) =>
  (await checkDriver(folder, { drivers: new DriverSet([]), ...options })).checks.flatMap(
    ({ findings }) => findings,
  );

test('a right update passes, with a made-up image of the one size that it takes', async () => {
  expect(await findingsOf(sampleWith())).toEqual([]);
});

test.each([
  ['throws', PROGRAM, 'this.i2c.wrte([0x41]);', 'lights', 'unexpected-error'],
  [
    'swallows an error',
    PROGRAM,
    'await this.i2c.write([0x41, byte]).catch(() => 0);',
    'bus-errors',
    'swallowed-error',
  ],
  [
    'polls for ever',
    ERASE,
    'while ((await this.i2c.read([1], 1))[0] !== 1) await this.clock.delayMs(50);',
    'waits',
    'unbounded-wait',
  ],
])('an update that %s fails, at its line', async (_, from, to, check, code) => {
  const wrong = sampleWith(
    [from, to],
    ['await this.reset.set(0);', 'await this.reset.set(0); await this.clock.delayMs(3);'],
  );
  expect(await errorsIn(wrong)).toContainEqual(
    expect.objectContaining({ check, code, source: expect.stringContaining(to) }),
  );
});

test('a driver that takes no made-up image gets a warning, and is tried with one that is given', async () => {
  const folder = sampleWith([CHECK, 'if (file.length !== 7) throw'], [PROGRAM, 'this.i2c.wrte();']);
  expect(await findingsOf(folder)).toMatchObject([{ code: 'update-not-checked', severity: 'warning' }]);
  const firmware = Uint8Array.of(0x81, 2, 3, 4, 5, 6, 7);
  expect(await findingsOf(folder, { firmware })).toMatchObject([
    { message: expect.stringContaining('wrte') },
  ]);
  expect(await findingsOf(folder, { firmware: firmware.subarray(1) })).toMatchObject([
    { code: 'bad-firmware-image' },
  ]);
});
