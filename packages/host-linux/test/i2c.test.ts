import { probeDdc } from '@firstlight/core';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { LinuxHost } from '../src/index.js';
import { board, I2C_BRIDGE } from './support/boards.js';
import { errno, FakeMachine } from './support/fake-machine.js';

const fake = vi.hoisted(() => ({}));
vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => ({ openSync: fake.openSync }) }));
vi.mock('../src/machine/libc.js', () => ({ libcOf: () => fake.libc }));

const [EIO, ENXIO, EBUSY, EREMOTEIO] = [5, 6, 16, 121];
const [I2C_SLAVE, I2C_RDWR] = [0x703, 0x707];
const { tree } = board(I2C_BRIDGE);
let machine;
let addon;

beforeEach(() => {
  machine = new FakeMachine(tree);
  machine.i2cBus(0, '/spi@400');
  machine.i2cBus(7, '/i2c@300');
  addon = {
    i2cWriteSync: vi.fn((_address, length) => length),
    i2cReadSync: vi.fn((_address, length) => length),
    closeSync: vi.fn(),
  };
  fake.openSync = vi.fn(() => addon);
  fake.libc = { pointerBytes: 8, addressOf: (buffer) => BigInt(buffer.byteOffset), ioctl: vi.fn(() => 3) };
});

const open = (node = tree.find('/i2c@300')) => new LinuxHost({ root: machine.root }).openI2c(node);
const failWrite = (error) =>
  addon.i2cWriteSync.mockImplementationOnce(() => {
    throw error;
  });
const WRITE = [{ address: 0x39, write: [1] }];

describe('an I2C bus', () => {
  it('is found by its node, whatever its number', async () => {
    await (await open()).transfer(WRITE);
    expect(fake.openSync).toHaveBeenCalledExactlyOnceWith(7);
  });

  it('fails on opening if the kernel lacks the bus or its device file', async () => {
    await expect(open(tree.find('/gpio@200'))).rejects.toMatchObject({ code: 'no-controller' });
    machine.remove('/dev/i2c-7');
    await expect(open()).rejects.toMatchObject({
      diagnosis: { code: 'no-device-file', remedy: expect.stringContaining('modprobe i2c-dev') },
    });
  });

  it.each([
    [errno(-ENXIO), 'i2c-nak'],
    [errno(EREMOTEIO), 'i2c-nak'],
    [errno(-EIO), 'bus-error'],
    [errno(-EBUSY, 'write'), 'bus-error'],
    [errno(EBUSY, 'setAddrSync'), 'address-held'],
  ])('reports %s as %s, and then starts afresh', async (error, code) => {
    const bus = await open();
    failWrite(error);
    await expect(bus.transfer(WRITE)).rejects.toMatchObject({ code });
    expect(addon.closeSync).toHaveBeenCalledOnce();
    await bus.transfer(WRITE);
    expect(fake.openSync).toHaveBeenCalledTimes(2);
  });

  describe('whose adapter has only EIO for a missing acknowledge', () => {
    const fail = () => {
      throw errno(EIO);
    };

    it('finds no monitor on DDC', async () => {
      addon.readI2cBlockSync = fail;
      expect(await probeDdc(await open())).toBe(false);
    });

    it('does not lose a monitor to a moment of noise', async () => {
      addon.readI2cBlockSync = vi.fn(() => 1).mockImplementationOnce(fail);
      expect(await probeDdc(await open())).toBe(true);
    });

    it.each([
      [0x39, 1],
      [0x50, 32],
    ])('still fails a read at %i of %i bytes, and does not repeat it', async (address, readLength) => {
      addon.readI2cBlockSync = vi.fn(fail);
      const transfer = (await open()).transfer([
        { address, write: [0] },
        { address, readLength },
      ]);
      await expect(transfer).rejects.toMatchObject({ code: 'bus-error' });
      expect(addon.readI2cBlockSync).toHaveBeenCalledOnce();
    });
  });

  it('notices a short read', async () => {
    addon.i2cReadSync.mockReturnValue(3);
    await expect((await open()).transfer([{ address: 0x39, readLength: 4 }])).rejects.toThrow('cut short');
  });

  it.each([
    [[{ address: 0x39, readLength: 8193 }], '8193 bytes'],
    [[{ address: 0x80, readLength: 1 }], '7 bits'],
    [new Array(43).fill(WRITE[0]), '43 messages'],
  ])('refuses what Linux cannot do before sending anything: %#', async (messages, reason) => {
    await expect((await open()).transfer(messages)).rejects.toThrow(reason);
    expect(fake.openSync).not.toHaveBeenCalled();
  });

  it('asks for each address before a combined transfer, laid out for a 64-bit kernel', async () => {
    await (
      await open()
    ).transfer([
      { address: 0x30, write: [1] },
      { address: 0x50, write: [0x80] },
      { address: 0x50, readLength: 2 },
    ]);
    const [first, second, third] = fake.libc.ioctl.mock.calls;
    expect([first.slice(1), second.slice(1), third[1]]).toEqual([
      [I2C_SLAVE, 0x30],
      [I2C_SLAVE, 0x50],
      I2C_RDWR,
    ]);
    expect(third[2].toString('hex').match(/.{1,32}/g)).toEqual([
      '10000000000000000300000000000000',
      '30000000010000004000000000000000',
      '50000000010000004100000000000000',
      '50000100020000004200000000000000',
      '01800000',
    ]);
  });

  it('lets the event loop turn during a long run of transfers', async () => {
    const bus = await open();
    let turned = false;
    setImmediate(() => (turned = true));
    for (let count = 0; count < 150_000 && !turned; count++) await bus.transfer(WRITE);
    expect(turned).toBe(true);
  });

  it('is closed with its host', async () => {
    const host = new LinuxHost({ root: machine.root });
    const bus = await host.openI2c(tree.find('/i2c@300'));
    await host.close();
    await expect(bus.transfer(WRITE)).rejects.toMatchObject({ code: 'gone' });
  });
});
