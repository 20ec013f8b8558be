import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import {
  fromNow,
  openChip,
  sameBytes,
  testImage,
  updateWithUpset,
  upsets,
} from '../../../test/support/firmware.js';
import { isLongRun } from '../../../test/support/long.js';
import { flashOf, node, tree } from './bench.js';

/** The shortest kind of image that has a bank. */
const image = testImage(65_600);
const rightFlash = flashOf(image);

let spans;

/** The operations that each run of one step takes in an update without a fault. */
async function stepSpans() {
  if (spans) return spans;
  const { host, chip } = await openChip(tree(), node);
  const operations = fromNow(host);
  const starts = [];
  const onProgress = ({ step }) =>
    step !== starts.at(-1)?.step && starts.push({ step, min: operations.count() });
  await chip.updateFirmware(image, { force: true, onProgress });
  return (spans = starts.slice(0, -1).map((start, i) => ({ ...start, max: starts[i + 1].min - 1 })));
}

test.each(Object.keys(upsets).map((upset, seed) => [upset, seed]))(
  '%s at a seeded operation of each step never passes for success, and a second update recovers',
  async (upset, seed) => {
    const steps = await stepSpans();
    expect(steps.map(({ step }) => step).join()).toBe('prepare,erase,program,verify,restart,verify,restart');
    const bench = await openChip(tree(), node);
    const { chip, model } = bench;
    const oldFlash = model.flash.bytes.slice();
    // Each costs a whole update, so the upsets share the steps out, but for a long run.
    for (const { step, min, max } of steps.filter((_, index) => isLongRun || index % 4 === seed)) {
      const [n] = fc.sample(fc.noBias(fc.integer({ min, max })), { seed: seed + min, numRuns: 1 });
      model.flash.bytes.set(oldFlash);
      const error = await updateWithUpset(bench, image, upset, n);
      if (error) expect(error.message).toMatch(/^the update failed in step "\w+".* The flash is /);
      else expect(sameBytes(model.flash.bytes, rightFlash), `success at ${n}`).toBe(true);
      if (upset === 'a bus error') expect(error.message).toContain(`step "${step}"`);
      await chip.updateFirmware(image);
      expect(sameBytes(model.flash.bytes, rightFlash), `after ${n}`).toBe(true);
    }
    await bench.board.up();
    expect(bench.board.outputs[0].state).toBe('on');
    await expectCleanClose(bench);
  },
);

test('a dip in power is noticed even where every CRC would agree', async () => {
  // Zeros have the CRC 0, which is also what a chip answers that has been restarted.
  const error = await updateWithUpset(
    await openChip(tree(), node),
    new Uint8Array(65_536),
    Object.keys(upsets)[3],
    1000,
  );
  expect(error).toMatchObject({ code: 'chip-restarted', message: expect.stringContaining('0x000300') });
});

test.each([
  [
    'the main firmware',
    0,
    0,
    /0x000000: the chip's CRC of the main firmware is 0x\w\w, and the image's is 0x46/,
  ],
  ['the stored CRC', 0xffff, 1, /0x00d000: the chip's CRC of the range that ends in the stored CRC is/],
  ["a bank's padding", 0x12fff, 5, /0x010000: the chip's CRC of bank 0 is 0x\w\w, and the image's is 0x\w\w/],
])('a stuck bit in %s fails the update', async (_, address, bit, message) => {
  const { chip, model } = await openChip(tree(), node);
  model.flash.stick(address, bit, 0);
  await expect(chip.updateFirmware(image)).rejects.toMatchObject({
    code: 'firmware-mismatch',
    message: expect.stringMatching(message),
  });
  expect((await chip.firmwareInfo()).note).toContain('no verified firmware');
});

test('closing the board waits for the update', async () => {
  const bench = await openChip(tree(), node);
  await bench.chip.updateFirmware(image, { onProgress: () => void bench.board.close() });
  await expectCleanClose(bench);
  expect(sameBytes(bench.model.flash.bytes, rightFlash)).toBe(true);
});
