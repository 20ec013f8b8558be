// What every host must do on I2C, SPI and GPIO. Plain JavaScript with no test framework, so that the same file
// runs against the simulator in the unit tests and against Linux inside the rig's guest.
//
// A bench is a host with these things wired to it:
//   i2c            a bus with an EEPROM that takes 16-bit offsets, a chip with 8-bit registers, and a free address
//   spi            { controller, device }; frames(mode) gives the bits of each frame since the last call, and
//                  holdMiso(level) sets what the chip answers
//   line(name)     the lines "output", "input" (can interrupt) and "polled" (cannot); levelOf(name) reads the pin,
//                  drive(name, level) drives it from outside, and levelsDriven(name) lists what the host put on it
//   settle()       lets edges arrive
import assert from 'node:assert/strict';

export const EEPROM = 0x54;
export const REGISTERS = 0x68;
const NOBODY = 0x2a;
const FIRST_FREE_REGISTER = 0x08;

const counting = (length, first = 1) => Array.from({ length }, (_, index) => (first + index * 7) & 0xff);
const plain = (reads) => reads.map((data) => [...data]);
const bitsOf = (bits, words) => words.map((word) => word.toString(2).padStart(bits, '0')).join('');
const spiMode = (mode) => ({ mode, speedHz: 1e6, chipSelectHigh: false, threeWire: false, lsbFirst: false });

async function using(opening, work) {
  const handle = await opening;
  try {
    await work(handle);
  } finally {
    await handle.close();
  }
}

const onI2c = (work) => (bench) => using(bench.host.openI2c(bench.i2c), work);
const onSpi = (work) => (bench) =>
  using(bench.host.openSpi(bench.spi.controller, bench.spi.device), (device) => {
    bench.frames(0);
    return work(device, bench);
  });
const onLine = (name, work) => (bench) =>
  using(bench.host.openGpio(bench.line(name), 'contract'), (line) => work(line, bench));

const i2c = {
  'writes, and reads back from an 8-bit register': onI2c(async (bus) => {
    assert.deepEqual(
      await bus.transfer([{ address: REGISTERS, write: [FIRST_FREE_REGISTER, 0xa5, 0x3c] }]),
      [],
    );
    const reads = await bus.transfer([
      { address: REGISTERS, write: [FIRST_FREE_REGISTER] },
      { address: REGISTERS, readLength: 2 },
    ]);
    assert.ok(reads[0] instanceof Uint8Array);
    assert.deepEqual(plain(reads), [[0xa5, 0x3c]]);
  }),
  'reads more than 32 bytes from an 8-bit register': onI2c(async (bus) => {
    await bus.transfer([{ address: REGISTERS, write: Uint8Array.of(FIRST_FREE_REGISTER, ...counting(40)) }]);
    const reads = await bus.transfer([
      { address: REGISTERS, write: [FIRST_FREE_REGISTER] },
      { address: REGISTERS, readLength: 40 },
    ]);
    assert.deepEqual(plain(reads), [counting(40)]);
  }),
  'reads from a 16-bit offset': onI2c(async (bus) => {
    await bus.transfer([{ address: EEPROM, write: [0x01, 0x20, ...counting(200, 9)] }]);
    const reads = await bus.transfer([
      { address: EEPROM, write: [0x01, 0x20] },
      { address: EEPROM, readLength: 200 },
    ]);
    assert.deepEqual(plain(reads), [counting(200, 9)]);
  }),
  'reads on from where the chip stands': onI2c(async (bus) => {
    await bus.transfer([{ address: REGISTERS, write: [FIRST_FREE_REGISTER, 1, 2, 3] }]);
    await bus.transfer([{ address: REGISTERS, write: [FIRST_FREE_REGISTER + 1] }]);
    assert.deepEqual(plain(await bus.transfer([{ address: REGISTERS, readLength: 2 }])), [[2, 3]]);
  }),
  'gives each read of a transfer its own data, in order': onI2c(async (bus) => {
    await bus.transfer([{ address: EEPROM, write: [0, 0, 11, 12, 13, 14] }]);
    const reads = await bus.transfer([
      { address: EEPROM, write: [0, 2] },
      { address: EEPROM, readLength: 2 },
      { address: EEPROM, write: [0, 0] },
      { address: EEPROM, readLength: 1 },
    ]);
    assert.deepEqual(plain(reads), [[13, 14], [11]]);
  }),
  'takes an empty write as a question whether anyone is there': onI2c(async (bus) => {
    assert.deepEqual(await bus.transfer([{ address: EEPROM, write: [] }]), []);
    await assert.rejects(bus.transfer([{ address: NOBODY, write: [] }]), { code: 'i2c-nak' });
  }),
  'fails with i2c-nak in every form of transfer, and goes on working': onI2c(async (bus) => {
    const write = (...bytes) => ({ address: NOBODY, write: bytes });
    const read = { address: NOBODY, readLength: 1 };
    for (const messages of [[write(1)], [read], [write(1), read], [write(1, 2), read]])
      await assert.rejects(bus.transfer(messages), { code: 'i2c-nak' });
    assert.equal((await bus.transfer([{ address: REGISTERS, readLength: 3 }]))[0].length, 3);
  }),
};

const spi = {
  'sends words of 8 to 32 bits, high bit first': onSpi(async (device, bench) => {
    const frames = [
      [8, [0xa5, 0x3c]],
      [9, [0x02a, 0x155]],
      [16, [0x1234]],
      [24, [0x123456, 0xfedcba]],
      [32, [0x92345678]],
    ];
    for (const [bits, write] of frames)
      assert.deepEqual(await device.transfer([{ bits, write }], spiMode(0)), []);
    assert.deepEqual(
      bench.frames(0),
      frames.map(([bits, words]) => bitsOf(bits, words)),
    );
  }),
  'keeps the chip selected across the parts of a transfer': onSpi(async (device, bench) => {
    const parts = [
      { bits: 9, write: [0x0b8] },
      { bits: 8, write: [0x81] },
    ];
    await device.transfer(parts, spiMode(0));
    assert.deepEqual(bench.frames(0), ['01011100010000001']);
  }),
  'takes a transfer of many small parts': onSpi(async (device, bench) => {
    await device.transfer(
      counting(100).map((byte) => ({ bits: 8, write: [byte] })),
      spiMode(0),
    );
    assert.deepEqual(bench.frames(0), [bitsOf(8, counting(100))]);
  }),
  'sends exactly its bits in each mode, from the first frame on': onSpi(async (device, bench) => {
    for (const mode of [3, 1, 2, 0, 3]) {
      await device.transfer([{ bits: 8, write: [0x96] }], spiMode(mode));
      assert.deepEqual(bench.frames(mode), ['10010110'], `mode ${mode}`);
    }
  }),
  'reads words of the size asked for': onSpi(async (device, bench) => {
    const parts = [
      { bits: 9, write: [0x004] },
      { bits: 10, readLength: 1 },
      { bits: 8, readLength: 2 },
      { bits: 32, readLength: 1 },
    ];
    bench.holdMiso(1);
    assert.deepEqual(await device.transfer(parts, spiMode(0)), [[0x3ff], [0xff, 0xff], [0xffffffff]]);
    bench.holdMiso(0);
    assert.deepEqual(await device.transfer(parts, spiMode(0)), [[0], [0, 0], [0]]);
  }),
};

const gpio = {
  'moves no pin by opening a line': onLine('output', (_line, bench) => {
    assert.deepEqual(bench.levelsDriven('output'), []);
  }),
  'starts an output high without passing through low': onLine('output', async (line, bench) => {
    await line.output(1);
    assert.deepEqual(bench.levelsDriven('output'), [1]);
    assert.equal(bench.levelOf('output'), 1);
  }),
  'sets an output and reads it back': onLine('output', async (line, bench) => {
    await line.output(0);
    for (const level of [1, 0, 1]) {
      await line.set(level);
      assert.deepEqual([bench.levelOf('output'), await line.get()], [level, level]);
    }
  }),
  'leaves the polarity to core': (bench) =>
    using(bench.host.openGpio({ ...bench.line('output'), activeLow: true }, 'contract'), async (line) => {
      await line.output(1);
      assert.deepEqual([bench.levelOf('output'), await line.get()], [1, 1]);
    }),
  'reads a line that it has not claimed without driving it': onLine('input', async (line, bench) => {
    for (const level of [1, 0]) {
      bench.drive('input', level);
      assert.equal(await line.get(), level);
    }
  }),
  'reports both edges of a line that can interrupt, until it is closed': onLine(
    'input',
    async (line, bench) => {
      const edges = [];
      bench.drive('input', 0);
      assert.equal(await line.input((level) => edges.push(level)), true);
      for (const level of [1, 0, 1]) {
        bench.drive('input', level);
        await bench.settle();
      }
      await line.close();
      bench.drive('input', 0);
      await bench.settle();
      assert.deepEqual(edges, [1, 0, 1]);
    },
  ),
  'says that a line cannot interrupt, and still reads it': onLine('polled', async (line, bench) => {
    assert.equal(await line.input(() => assert.fail('an edge was reported')), false);
    for (const level of [1, 0]) {
      bench.drive('polled', level);
      assert.equal(await line.get(), level);
    }
  }),
  'turns a watched input into an output': onLine('output', async (line, bench) => {
    await line.input(() => undefined);
    await line.output(1);
    assert.equal(bench.levelOf('output'), 1);
  }),
  'refuses a line that is in use, and frees it on closing': async (bench) => {
    const open = () => bench.host.openGpio(bench.line('input'), 'contract');
    await using(open(), async (line) => {
      await line.input(() => undefined);
      await assert.rejects(open(), { code: /^(?:line-held|already-claimed)$/ });
    });
    await using(open(), async (line) => assert.equal(await line.input(() => undefined), true));
  },
};

/** Flattens groups of cases, each under the name of its bus. */
export function casesOf(groups) {
  return Object.entries(groups).flatMap(([bus, group]) =>
    Object.entries(group).map(([title, run]) => ({ bus, name: `${bus} ${title}`, run })),
  );
}

export const cases = casesOf({ I2C: i2c, SPI: spi, GPIO: gpio });
