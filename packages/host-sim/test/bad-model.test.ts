import { join } from 'node:path';
import { discoverDrivers, readDeviceTree } from '@firstlight/core';
import { expect, test } from 'vitest';
import { openBoard } from '../../../test/support/bench.js';
import { SETUP } from './mistakes.js';
import { errorsIn, MODEL, writeSample } from './sample-driver.js';

const SLIP = 'this.registers.set(0, 0)';
const inWrite = ['write: () => undefined', `write: () => ${SLIP}`];
const sampleWith = ([from, to], edits = []) =>
  writeSample(edits, {}, { 'model.js': MODEL.replace(from, to) });

test.each([
  ['its constructor', ['chip.joinI2c', `${SLIP}; chip.joinI2c`]],
  ['an I2C transfer', inWrite],
  ['onChange', ['this.wasInReset = isInReset;', `if (!isInReset) ${SLIP};`]],
  ['showsPicture', ['onChange() {', `get showsPicture() { return ${SLIP}; }\nonChange() {`]],
])('a model that throws in %s is named once, with its own line', async (member, slip) => {
  expect(await errorsIn(sampleWith(slip))).toMatchObject([
    {
      code: 'bad-model',
      message: expect.stringContaining(`the model of "acme,sample" throws in ${member}: Cannot read`),
      file: expect.stringMatching(/model\.js$/),
      source: expect.stringContaining(SLIP),
    },
  ]);
});

test('a driver that takes it for a bus error does not hide it', async () => {
  const slip = [inWrite[0], `write: (_, [register]) => register === 0x11 && ${SLIP}`];
  const folder = sampleWith(slip, [
    [SETUP, `await this.i2c.write([0x11]).catch(() => this.log.warn('dim', 'dim'));`],
  ]);
  expect(await errorsIn(folder)).toMatchObject([{ code: 'bad-model' }]);
});

test("a board's failure names it too", async () => {
  const folder = sampleWith(inWrite);
  const drivers = discoverDrivers({ paths: [folder], searchFrom: [] });
  const { board, host } = openBoard(readDeviceTree(join(folder, 'example.dts')), { drivers });
  await board.up();
  const named = { code: 'bad-model', thrownAt: { file: expect.stringMatching(/model\.js$/), line: 6 } };
  expect([board.outputs[0].problems, host.violations]).toMatchObject([[named], [named]]);
});
