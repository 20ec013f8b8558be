import { FirstlightError } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import { driversWithMistake } from '../../../test/support/drivers.js';
import { openChip, sameBytes, testImage } from '../../../test/support/firmware.js';
import { node, tree } from './bench.js';

function openBehindAdapter(limit) {
  const refuse = () => Promise.reject(new FirstlightError('bus-error', 'operation not supported'));
  const limited = (need, i2c) =>
    need === 'i2c' ? { ...i2c, write: (bytes) => (bytes.length > limit ? refuse() : i2c.write(bytes)) } : i2c;
  return openChip(tree(), node, { drivers: driversWithMistake('driver-lt7911exc', limited) });
}

test.each([2, 11, 32])('an adapter that writes %i bytes is refused before the erase', async (limit) => {
  const bench = await openBehindAdapter(limit);
  const before = bench.model.flash.bytes.slice();
  await expect(bench.chip.updateFirmware(testImage(100))).rejects.toMatchObject({
    code: 'i2c-write-limit',
    message: expect.stringContaining(
      `at most ${limit} bytes in one write, and this update needs 33. The flash is untouched`,
    ),
    diagnosis: { remedy: expect.stringContaining('another I2C adapter') },
  });
  expect(sameBytes(bench.model.flash.bytes, before)).toBe(true);
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('on');
  await expectCleanClose(bench);
});

test('an adapter that writes 33 bytes is enough', async () => {
  const { chip } = await openBehindAdapter(33);
  expect(await chip.updateFirmware(testImage(100))).toMatchObject({ outcome: 'updated' });
});
