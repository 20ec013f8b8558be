import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import {
  fromNow,
  openChip,
  sameBytes,
  testImage,
  updateWithUpset,
  upsets,
  withoutPaging,
} from '../../../test/support/firmware.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { crc32, readImage } from '../src/image.js';
import { blank, dts, node, tree, withModel } from './bench.js';

const image = testImage(100);

function flashOf(content, storedCrc) {
  const flash = new Uint8Array(65_536).fill(0xff);
  flash.set(content);
  flash.set(storedCrc, 0xfffc);
  return flash;
}
const rightFlash = flashOf(image, [0x9c, 0x67, 0xe6, 0x8d]);

async function traced(options = {}) {
  const bench = openBench(dts, options);
  await bench.board.bind(node);
  bench.trace.length = 0;
  const accesses = () => withoutPaging(bench.trace).filter(({ op }) => op === 'i2c');
  return { ...bench, chip: bench.board.device(node), model: bench.host.model(node), accesses };
}

test('reproduces the recorded update, in 61 accesses', async () => {
  const update = async ({ board, host }) => {
    host.model(node).version = 0x010204;
    const { firmware } = await board.device(node).updateFirmware(image, { force: true });
    expect(firmware).toEqual({ version: '0x010204' });
  };
  const recording = readRecording('lt7911exc-firmware.json');
  const { host, trace } = await replay(recording, {
    dts,
    node,
    reduce: withoutPaging,
    events: (events) => events.filter((event) => event.node === node && event.phase !== 'firmware-preflight'),
    act: { 'firmware-update': update },
  });
  expect(
    withoutPaging(trace).filter(({ op, phase }) => op === 'i2c' && phase === 'firmware-update'),
  ).toHaveLength(61);
  expect(sameBytes(host.model(node).flash.bytes, rightFlash)).toBe(true);
});

describe('the CRC', () => {
  test('has the known values, unsigned', () => {
    expect(crc32(Uint8Array.of(1, 2, 3, 4))).toBe(0x1dabe74f);
    expect(crc32(Buffer.from('12345678'))).toBe(0xfefc54f9);
    expect(crc32(new Uint8Array(65_532).fill(0xff))).toBe(0x8f1805f1);
    expect(readImage(image).crc).toBe(0x8de6679c);
    expect(readImage(testImage(65_532)).crc).toBe(0x306fe9ba);
  });

  test('throws for a length that is no whole number of words', () => {
    expect(() => crc32(new Uint8Array(6))).toThrow(RangeError);
  });

  test('is found on page 0xe0 where page 0x00 has none', async () => {
    const { chip, accesses } = await traced(withModel({ crcOnPageE0Only: true }));
    expect(await chip.updateFirmware(image, { force: true })).toMatchObject({ outcome: 'updated' });
    expect(accesses().filter(({ write }) => write[0] === 0x22)).toMatchObject([
      { page: 0x00 },
      { page: 0xe0 },
    ]);
  });
});

test.each([0, 65_533, 65_536])('refuses %i bytes before any traffic', async (length) => {
  const { chip, trace } = await traced();
  await expect(chip.updateFirmware(testImage(length))).rejects.toMatchObject({ code: 'bad-firmware-image' });
  expect(trace).toEqual([]);
});

test.each([1, 32, 30_735, 65_532])('writes %i bytes', async (length) => {
  const bench = await openChip(tree(), node);
  const content = testImage(length);
  await bench.chip.updateFirmware(content);
  const { bytes } = bench.model.flash;
  expect(sameBytes(bytes, flashOf(content, bytes.subarray(0xfffc)))).toBe(true);
  expect(Buffer.from(bytes).readUInt32LE(0xfffc)).toBe(readImage(content).crc);
  await expectCleanClose(bench);
});

test('erases nothing if the chip holds the image, but does if only its stored CRC is wrong', async () => {
  const { chip, model, accesses } = await traced(withModel({ flash: rightFlash }));
  expect(await chip.updateFirmware(image)).toMatchObject({ outcome: 'already-installed' });
  expect(accesses().map(({ write }) => write[0])).toEqual([0xee, 0x7b, 0x7b, 0x22, 0xee, 0x81]);
  model.flash.bytes[0xffff] = 0;
  expect(await chip.updateFirmware(image)).toMatchObject({ outcome: 'updated' });
});

test('stops the display for an update, keeps it off the chip meanwhile, and lights it again', async () => {
  const bench = openBench(dts);
  const { board, host, trace } = bench;
  await board.up();
  trace.length = 0;
  let switchedOn;
  const onProgress = ({ step }) => {
    expect(host.model('/panel').showsPicture).toBe(step === 'done');
    switchedOn ??= board.outputs[0].on();
  };
  const chip = board.device(node);
  const update = chip.updateFirmware(image, { onProgress });
  await expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'busy' });
  expect(await update).toMatchObject({ outcome: 'updated', stoppedOutputs: ['DSI-1'] });
  await switchedOn;
  const phases = trace.filter((event) => event.node === node).map(({ phase }) => phase);
  expect(phases.filter((phase, i) => phase !== phases[i - 1])).toEqual([
    'disable',
    'firmware-compare',
    'firmware-preflight',
    'firmware-update',
    'enable',
  ]);
  expect(bench.problems.map(({ code }) => code)).toEqual(['dsi-writes-dropped']);
  await expectCleanClose(bench);
});

test('closing the board waits for the update', async () => {
  const bench = openBench(dts);
  await bench.board.up();
  await bench.board.device(node).updateFirmware(image, { onProgress: () => void bench.board.close() });
  await expectCleanClose(bench);
  expect(sameBytes(bench.host.model(node).flash.bytes, rightFlash)).toBe(true);
});

test('stops at a bus error, selects the page anew, restarts the MCU, and names the step and address', async () => {
  const { board, chip, host, trace } = await traced();
  const stop = host.injectFault(
    ({ kind }) => kind === 'i2c' && trace.at(-1)?.write?.join() === `${0x5c},${0x40}`,
  );
  await expect(chip.updateFirmware(image)).rejects.toMatchObject({
    code: 'bus-error',
    message: expect.stringMatching(/step "program" at flash address 0x000040: .* no usable firmware/),
  });
  stop();
  expect(
    trace.slice(trace.findIndex(({ error }) => error) + 1).filter(({ op }) => op !== 'delay'),
  ).toMatchObject([
    { write: [0xff, 0xe0] },
    { write: [0xee, 0x00] },
    { name: 'reset', value: 1 },
    { name: 'reset', value: 0 },
  ]);
  await expect(board.outputs[0].on()).rejects.toMatchObject({ code: 'no-firmware' });
});

test.each(Object.keys(upsets))(
  '%s at each operation never passes for success, and a second update recovers',
  async (upset) => {
    const bench = await openChip(tree(), node);
    const { host, chip, model } = bench;
    const oldFlash = model.flash.bytes.slice();
    const counter = fromNow(host);
    await chip.updateFirmware(image, { force: true });
    const operations = counter.count();
    expect(operations).toBeGreaterThan(61);

    let failures = 0;
    for (let n = 0; n < operations; n++) {
      model.flash.bytes.set(oldFlash);
      const error = await updateWithUpset(bench, image, upset, n);
      if (error) failures++;
      else expect(sameBytes(model.flash.bytes, rightFlash), `success at ${n}`).toBe(true);
      if (error) expect(error.message).toMatch(/^the update failed in step "\w+".* The flash is /);
      expect(error?.code).not.toBe('i2c-write-limit');
      if (error?.message.includes('untouched')) expect(sameBytes(model.flash.bytes, oldFlash)).toBe(true);
      expect((await chip.updateFirmware(image)).firmware, `after ${n}`).toEqual({ version: '0x010203' });
      expect(sameBytes(model.flash.bytes, rightFlash), `after ${n}`).toBe(true);
    }
    expect(failures).toBeGreaterThan(upset.includes('dip') ? operations / 2 : operations - 1);
    await expectCleanClose(bench);
  },
);

test.each([
  ['the image', 0, 0, 0, /step "verify" .* CRC of its flash is 0x\w{8}, and the image's is 0x8de6679c/],
  ['the image, high', 0, 7, 1, /step "verify"/],
  ['the padding', 0x8000, 3, 0, /step "verify"/],
  ['the stored CRC', 0xffff, 7, 0, /step "restart" at flash address 0x00fffc: the chip reports version 0/],
])('a stuck bit in %s fails the update, every time', async (_, address, bit, level, message) => {
  const { chip, model } = await openChip(tree(), node);
  model.flash.stick(address, bit, level);
  for (const force of [true, false]) {
    await expect(chip.updateFirmware(image, { force })).rejects.toMatchObject({
      code: 'firmware-mismatch',
      message: expect.stringMatching(message),
    });
  }
});

describe('the model', () => {
  test.each([200_000, 150_000])('catches half of the wait of %i µs', async (us) => {
    const drivers = driversWithMistake('driver-lt7911exc', mistakes.shortDelay(us));
    const { chip, host } = await openChip(tree(), node, { ...blank, drivers });
    await expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'firmware-mismatch' });
    expect(host.violations[0].code).toBe('short-delay');
  });

  test.each([
    ['the write enable', [0x55, 0x06]],
    ['the halt', [0xee, 0x01]],
    ['the flush', [0x5f, 0x05]],
  ])('does not hold the image if %s is left out', async (_, skipped) => {
    const skip = (need, i2c) =>
      need === 'i2c'
        ? {
            ...i2c,
            write: async (bytes) => sameBytes(Buffer.from(bytes), Buffer.from(skipped)) || i2c.write(bytes),
          }
        : i2c;
    const { chip, model } = await openChip(tree(), node, {
      drivers: driversWithMistake('driver-lt7911exc', skip),
    });
    await expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'firmware-mismatch' });
    expect(sameBytes(model.flash.bytes, rightFlash)).toBe(false);
  });
});
