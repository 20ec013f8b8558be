import { readFileSync, writev } from 'node:fs';
import fc from 'fast-check';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { asBytes, dealReads, runOf } from '../src/buses/spi-words.js';
import { LinuxHost } from '../src/index.js';
import { board, SPI_PANEL } from './support/boards.js';
import { errno, FakeMachine } from './support/fake-machine.js';

const fake = vi.hoisted(() => ({}));
vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => ({ openSync: fake.openSync }) }));
vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, writev: vi.fn(fs.writev) };
});

const EINVAL = 22;
const PANEL = '/spi@400/panel@1';
const MODE_3 = { mode: 3, speedHz: 100000, chipSelectHigh: false, threeWire: false, lsbFirst: false };
let wordSizes;
let sent;
let device;
let machine;

beforeEach(() => {
  wordSizes = [8];
  sent = [];
  device = {
    setOptionsSync: vi.fn(({ bitsPerWord = 8 }) => {
      if (!wordSizes.includes(bitsPerWord)) throw errno(EINVAL);
    }),
    transferSync(message) {
      for (const { receiveBuffer } of message) receiveBuffer?.fill(Buffer.from('123456', 'hex'));
      sent.push(
        message.map(({ bitsPerWord, sendBuffer, byteLength }) =>
          byteLength === 0
            ? 'empty'
            : `${bitsPerWord}:${sendBuffer?.toString('hex') ?? `read ${byteLength}`}`,
        ),
      );
    },
    transfer(message, done) {
      device.transferSync(message);
      setImmediate(done);
    },
    closeSync: vi.fn(),
  };
  writev.mockClear();
  fake.openSync = vi.fn(() => device);
});

function open({ change = '', slot = 'spi2.1', driver = 'spidev', node = PANEL } = {}) {
  const { tree } = board(SPI_PANEL + change);
  machine = new FakeMachine(tree);
  machine.spiDevice('/spi@400', slot, { node, driver });
  return new LinuxHost({ root: machine.root }).openSpi(tree.find('/spi@400'), tree.find(PANEL));
}

describe('an SPI device', () => {
  it("is opened with every mode flag, and left in the tree's mode", async () => {
    const spi = await open();
    await spi.transfer([{ bits: 8, write: [1] }], { ...MODE_3, mode: 0, threeWire: true });
    const flags = { chipSelectHigh: false, lsbFirst: false };
    expect(fake.openSync).toHaveBeenCalledExactlyOnceWith(2, 1, { mode: 0, threeWire: true, ...flags });
    await spi.close();
    expect(device.setOptionsSync).toHaveBeenLastCalledWith({ mode: 3, threeWire: false, ...flags });
    expect(device.closeSync).toHaveBeenCalledOnce();
  });

  it('is found by its chip select when the kernel has no node for it', async () => {
    await (await open({ node: null })).transfer([{ bits: 8, write: [1] }], MODE_3);
    expect(sent).toEqual([['8:01']]);
  });

  it.each([
    [{ slot: 'spi2.0' }, 'no-spi-device'],
    [{ driver: null }, 'no-spidev'],
    [{ driver: 'panel-tpo-td043mtea1' }, 'chip-held'],
  ])('cannot be opened with %o', async (setup, code) => {
    await expect(open(setup)).rejects.toMatchObject({ code });
  });

  it('uses the word sizes that the controller has', async () => {
    wordSizes = [8, 9, 24];
    const parts = [
      { bits: 9, write: [0x02a, 0x155] },
      { bits: 24, write: [0x123456] },
    ];
    await (await open()).transfer(parts, MODE_3);
    expect(sent).toEqual([['9:2a005501', '24:56341200']]);
  });

  it('sends the same bits as bytes where the controller has nothing else', async () => {
    const spi = await open();
    await spi.transfer([{ bits: 32, write: [0x00030101] }], MODE_3);
    await spi.transfer([{ bits: 9, write: new Array(8).fill(0x100) }], MODE_3);
    await spi.transfer([{ bits: 16, write: [0x1234] }], { ...MODE_3, lsbFirst: true });
    const parts = [
      { bits: 16, write: [0x8001] },
      { bits: 12, readLength: 2 },
    ];
    expect(await spi.transfer(parts, MODE_3)).toEqual([[0x123, 0x456]]);
    expect(sent).toEqual([['8:00030101'], ['8:804020100804020100'], ['8:3412'], ['8:8001', '8:read 3']]);
  });

  it('sends nothing of a frame that would need padding', async () => {
    await expect((await open()).transfer([{ bits: 9, write: [0xb0, 0x117] }], MODE_3)).rejects.toMatchObject({
      diagnosis: { code: 'spi-word-size', remedy: expect.stringContaining('spi-gpio') },
    });
    expect(sent).toEqual([]);
  });

  it('explains a mode that the controller lacks', async () => {
    fake.openSync.mockImplementation(() => {
      throw errno(EINVAL);
    });
    await expect((await open()).transfer([{ bits: 8, write: [1] }], MODE_3)).rejects.toMatchObject({
      code: 'spi-mode',
    });
  });

  it("brings spi-gpio's clock to its idle level only where it may be elsewhere", async () => {
    const spi = await open({ change: '&spi { compatible = "spi-gpio"; };' });
    for (const mode of [3, 3, 0, 3]) await spi.transfer([{ bits: 8, write: [mode] }], { ...MODE_3, mode });
    expect(sent).toEqual([['empty', '8:03'], ['8:03'], ['8:00'], ['empty', '8:03']]);
  });
});

describe('bytes in bulk', () => {
  const FRAME = Uint8Array.from({ length: 10_001 }, (_, index) => index % 251).subarray(1);
  const limitTo = (bytes) => machine.put('/sys/module/spidev/parameters/bufsiz', bytes);

  it.each([
    [undefined, [4086, 4086, 1828]],
    [9999, [9990, 10]],
    [10_000, [10_000]],
    [17, new Array(625).fill(16)],
  ])('are cut to a limit of %s, and go out in one call without a copy', async (limit, lengths) => {
    const spi = await open();
    if (limit) limitTo(limit);
    await spi.writeBytes(FRAME, MODE_3);
    await spi.close();
    const [[, pieces], ...more] = writev.mock.calls;
    expect([pieces.map(({ length }) => length), more, sent]).toEqual([lengths, [], []]);
    expect(pieces.every(({ buffer }) => buffer === FRAME.buffer)).toBe(true);
    expect(readFileSync(`${machine.root}/dev/spidev2.1`).equals(FRAME)).toBe(true);
  });

  it("go at the display's speed, which is set again when it changes", async () => {
    const spi = await open();
    for (const speedHz of [32e6, 32e6, 8e6]) await spi.writeBytes(FRAME, { ...MODE_3, speedHz });
    expect(device.setOptionsSync.mock.calls).toMatchObject([
      [{ mode: 3, bitsPerWord: 8, maxSpeedHz: 32e6 }],
      [{ mode: 3, bitsPerWord: 8, maxSpeedHz: 8e6 }],
    ]);
    await spi.close();
  });

  it('fail if the kernel takes only a part', async () => {
    const spi = await open();
    writev.mockImplementationOnce((_fd, _pieces, done) => done(null, 4086));
    await expect(spi.writeBytes(FRAME, MODE_3)).rejects.toMatchObject({
      diagnosis: { code: 'bus-error', seen: expect.stringContaining('4086 of 10000') },
    });
    await spi.close();
  });

  it('keep the device open until they are out', async () => {
    const spi = await open();
    let finish;
    writev.mockImplementationOnce((_fd, _pieces, done) => (finish = () => done(null, FRAME.length)));
    const work = [spi.writeBytes(FRAME, MODE_3), spi.close()];
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    expect(device.closeSync).not.toHaveBeenCalled();
    finish();
    await Promise.all(work);
    expect(device.closeSync).toHaveBeenCalledOnce();
    await expect(spi.writeBytes(FRAME, MODE_3)).rejects.toMatchObject({ code: 'gone' });
  });

  it("follow an empty frame where spi-gpio's clock may be astray", async () => {
    const spi = await open({ change: '&spi { compatible = "spi-gpio"; };' });
    limitTo(4);
    await spi.writeBytes(FRAME.subarray(0, 6), MODE_3);
    expect(sent).toEqual([
      ['empty', '8:01020304'],
      ['empty', '8:0506'],
    ]);
    await spi.close();
  });
});

it('words come back unchanged from their bytes', () => {
  const part = fc.integer({ min: 8, max: 32 }).chain((bits) =>
    fc.record({
      bits: fc.constant(bits),
      write: fc.array(fc.integer({ min: 0, max: 2 ** bits - 1 }), { maxLength: 8 }),
    }),
  );
  const asReads = (runs) => runs.map((run) => ({ ...run, isRead: true }));
  fc.assert(
    fc.property(fc.array(part, { maxLength: 3 }), fc.boolean(), (parts, lsbFirst) => {
      const runs = parts.map(runOf);
      const bytes = asBytes(runs, lsbFirst);
      expect(bytes !== undefined).toBe(
        parts.reduce((sum, { bits, write }) => sum + bits * write.length, 0) % 8 === 0,
      );
      if (bytes)
        expect(dealReads(asReads(runs), asReads(bytes), lsbFirst)).toEqual(parts.map(({ write }) => write));
    }),
    { seed: 4, numRuns: 300 },
  );
});
