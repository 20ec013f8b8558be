import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { fromNow, openChip, sameBytes, testImage, withoutPaging } from '../../../test/support/firmware.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { crc8, readImage } from '../src/image.js';
import { dts, flashOf, hubWith, node, RESET, tree, withModel, withoutCheck } from './bench.js';

const image = testImage(77_924);
const isI2c = ({ op }) => op === 'i2c';

test('reproduces the recorded update in at most 55% of its transactions, the check of the stored CRC included', async () => {
  const recording = readRecording('lt8713sx-firmware.json.gz');
  const { host, trace } = await replay(recording, {
    dts,
    node,
    ...withModel({ eraseUs: [120_000, 80_000] }),
    reduce: withoutPaging,
    events: (events) => withoutCheck(events).filter(({ phase }) => phase !== 'firmware-confirm'),
    act: {
      'firmware-update': async ({ board }) =>
        void (await board.device(node).updateFirmware(image, { force: true })),
    },
    departures: {
      'reset is asserted before the supplies go': (phases) =>
        phases.at(-1).events.unshift({ op: 'gpio', name: 'reset', index: 0, value: 1 }),
    },
  });
  const accessesIn = (name) => withoutPaging(trace).filter((event) => isI2c(event) && event.phase === name);
  expect(accessesIn('firmware-update').length).toBe(81_003);
  expect(accessesIn('firmware-confirm').map(({ write }) => write[0])).toEqual([
    0xee, 0x68, 0x69, 0x6a, 0x65, 0x66, 0x67, 0x6b, 0x6c, 0x60, 0x60, 0x23, 0x5a, 0x5a, 0xee,
  ]);
  const recorded = recording.phases[1].events.filter(isI2c).length;
  // So no adapter can fail it after the erase for a transfer's length.
  expect(trace.filter(isI2c).filter(({ write, read = [] }) => write.length + read.length > 2)).toEqual([]);
  expect(trace.filter(isI2c).length / recorded).toBeLessThanOrEqual(0.55);
  expect(sameBytes(host.model(node).flash.bytes, flashOf(image))).toBe(true);
});

describe('an image', () => {
  test('has the known CRCs', () => {
    expect(crc8(Buffer.from('123456789'))).toBe(0xa2);
    expect(crc8(new Uint8Array(12_288).fill(0xff))).toBe(0xeb);
    expect(crc8(new Uint8Array(65_535).fill(0xff))).toBe(0x66);
    expect(readImage(image).summary).toBe(
      '77924 bytes in 305 pages, main CRC-8 0x46 (replacing 0xfb at 0xffff), bank CRC-8 0x30 0x87',
    );
    expect(readImage(testImage(145_976)).summary).toMatch(
      /571 pages, main CRC-8 0x46 .* 0x30 0x87 0x7e 0x5f 0xfa 0x66 0x9a$/,
    );
  });

  test.each([
    [1, 256, 0],
    [65_536, 256, 0],
    [65_537, 257, 1],
    [262_143, 1024, 16],
    [262_144, 1024, 16],
  ])('of %i bytes has %i pages and %i banks, and is not altered', (length, pages, banks) => {
    const file = testImage(length);
    const { pageAddresses, bankAddresses } = readImage(file);
    expect([pageAddresses.length, bankAddresses.length]).toEqual([pages, banks]);
    expect(sameBytes(file, testImage(length))).toBe(true);
  });

  test.each([
    [0, /is empty/],
    [262_145, /at most 262144 fit/],
  ])('of %i bytes is refused before any traffic', async (length, message) => {
    const { chip, host } = await openChip(tree(), node);
    const operations = fromNow(host);
    await expect(chip.updateFirmware(testImage(length))).rejects.toThrow(message);
    expect(operations.count()).toBe(0);
  });

  test.each([100, 262_144])(
    'of %i bytes is written to a blank chip, with the event loop turning',
    async (length) => {
      const bench = await openChip(tree(), node, withModel({ flash: new Uint8Array() }));
      const content = testImage(length);
      let turns = 0;
      let turn = setImmediate(function count() {
        turns++;
        turn = setImmediate(count);
      });
      await bench.chip.updateFirmware(content);
      clearImmediate(turn);
      expect(turns).toBeGreaterThan(256);
      const mainCrc = crc8(flashOf(content).subarray(0, 0xffff));
      expect(sameBytes(bench.model.flash.bytes, flashOf(content, mainCrc))).toBe(true);
      await bench.board.up();
      await expectCleanClose(bench);
    },
  );
});

describe('a chip that holds the image', () => {
  /** The step that follows the comparison. */
  async function verdict(flash) {
    const bench = await openChip(tree(), node, withModel({ flash }));
    const aborter = new AbortController();
    const onProgress = ({ step }) => step === 'prepare' && aborter.abort();
    const outcome = await bench.chip.updateFirmware(image, { onProgress, signal: aborter.signal }).then(
      (result) => result.outcome,
      ({ code }) => (code === 'cancelled' ? 'differs' : code),
    );
    expect(sameBytes(bench.model.flash.bytes, flash)).toBe(true);
    await expectCleanClose(bench);
    return outcome;
  }

  test('is not erased', async () => {
    expect(await verdict(flashOf(image))).toBe('already-installed');
  });

  test.each([
    ['a bit of the main firmware', 0x1234],
    ['the stored CRC', 0xffff],
    ['a bit of a bank', 0x13010],
    ['the flash beyond the image', 0x3ffff],
  ])('is told from one that differs in %s', async (_, address) => {
    const flash = flashOf(image);
    flash[address] ^= 1;
    expect(await verdict(flash)).toBe('differs');
  });

  test('is told from one whose main and bank CRCs are the same', async () => {
    const flash = flashOf(image);
    flash[0x100] ^= 0x55;
    while (crc8(flash.subarray(0, 0xffff)) !== 0x46) flash[0x9000]++;
    expect(await verdict(flash)).toBe('differs');
  });
});

test('darkens every output for an update, takes one at a time, and lights those that were on', async () => {
  const bench = await openChip(tree(hubWith(RESET, [1, 2, 3])), node);
  const { board, chip } = bench;
  await board.up();
  await board.output('DP-2').off();
  const seen = new Set();
  const onProgress = () => seen.add(board.outputs.map(({ state }) => state).join());
  const update = chip.updateFirmware(testImage(100), { onProgress });
  await expect(chip.updateFirmware(image)).rejects.toMatchObject({ code: 'busy' });
  expect(await update).toMatchObject({ outcome: 'updated', stoppedOutputs: ['DP-1', 'DP-3'] });
  expect([...seen]).toEqual(['off,off,off', 'on,off,on']);
  await expectCleanClose(bench);
});

test('without a reset line, says that the new firmware needs a power cycle', async () => {
  const bench = await openChip(tree(hubWith('')), node);
  await bench.board.up();
  const { firmware } = await bench.chip.updateFirmware(testImage(100));
  expect(firmware.note).toContain('power cycle');
  expect(bench.board.outputs[0]).toMatchObject({
    state: 'failed',
    problems: [{ code: 'needs-power-cycle' }],
  });
  await expectCleanClose(bench);
});

test('gives up after the 52nd busy answer, programs nothing, and lights nothing', async () => {
  const bench = openBench(dts, withModel({ eraseUs: [80_000, Infinity] }));
  const { board, trace } = bench;
  await board.up();
  await expect(board.device(node).updateFirmware(image)).rejects.toMatchObject({
    code: 'chip-timeout',
    message: expect.stringContaining('step "erase" at flash address 0x008000'),
  });
  expect(trace.filter(({ write, read }) => write?.[0] === 0x5f && read[0] === 0x03)).toHaveLength(52);
  expect(trace.filter(({ write }) => write?.join() === `${0x5a},${0x30}`)).toEqual([]);
  expect(board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'no-firmware' }] });
  await expectCleanClose(bench);
});

test('a failed status read does not count as ready, and the MCU is restarted', async () => {
  const { board, host, trace } = openBench(dts);
  await board.bind(node);
  host.injectFault(
    () =>
      trace
        .slice(-2)
        .map(({ write }) => write?.[0])
        .join() === `${0x55},${0x58}`,
  );
  await expect(board.device(node).updateFirmware(image)).rejects.toThrow(
    /step "erase" at flash address 0x000000/,
  );
  expect(trace.slice(trace.findIndex(({ error }) => error)).filter(({ op }) => op !== 'delay')).toMatchObject(
    [
      { write: [0x5f], error: true },
      { write: [0xff, 0xe0] },
      { write: [0xee, 0x00] },
      { name: 'reset', value: 1 },
      { name: 'reset', value: 0 },
    ],
  );
});

test('updates a chip whose page register does not read back', async () => {
  const mute = (need, i2c) =>
    need === 'i2c'
      ? { ...i2c, read: async (prefix, n) => (prefix[0] === 0xff ? [0] : i2c.read(prefix, n)) }
      : i2c;
  const { chip } = await openChip(tree(), node, { drivers: driversWithMistake('driver-lt8713sx', mute) });
  expect(await chip.updateFirmware(testImage(100))).toMatchObject({ outcome: 'updated' });
});

describe('the model', () => {
  test.each([200_000, 50_000])('catches half of the wait of %i µs', async (us) => {
    const drivers = driversWithMistake('driver-lt8713sx', mistakes.shortDelay(us));
    const { chip, host } = await openChip(tree(), node, { ...withModel({ flash: flashOf(image) }), drivers });
    await chip.updateFirmware(image);
    expect(host.violations[0].code).toBe('short-delay');
  });

  test('catches a driver that does not wait for an erase', async () => {
    const ready = (need, i2c) =>
      need === 'i2c'
        ? { ...i2c, read: async (prefix, n) => (prefix[0] === 0x5f ? [0] : i2c.read(prefix, n)) }
        : i2c;
    const drivers = driversWithMistake('driver-lt8713sx', ready);
    const { chip, host } = await openChip(tree(), node, { ...withModel({ eraseUs: [150_000] }), drivers });
    await expect(chip.updateFirmware(testImage(100))).rejects.toMatchObject({ code: 'firmware-mismatch' });
    expect(host.violations[0].code).toBe('wrong-order');
  });
});
