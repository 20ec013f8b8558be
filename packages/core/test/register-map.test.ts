import { RegisterMap } from '@firstlight/core';
import { expect, test } from 'vitest';

function open(layout, reply = []) {
  const sent = [];
  const i2c = {
    write: async (bytes) => void sent.push(Buffer.from(bytes).toString('hex')),
    read: async (prefix, length) => {
      sent.push(`${Buffer.from(prefix).toString('hex')}?`);
      return Uint8Array.from(reply.slice(0, length));
    },
  };
  return { sent, registers: new RegisterMap(i2c, layout) };
}

test.each([
  [{ addressBits: 16 }, 0x1234, [0xab, 0xcd], '1234abcd', 0x81],
  [{ valueBits: 16 }, 0x12, [0xabcd, 0x01], '12abcd0001', 0x8102],
  [{ valueBits: 24, byteOrder: 'low-first' }, 0x12, [0xabcdef], '12efcdab', 0x030281],
  [{ addressBits: 16, valueBits: 32 }, 0x04, [0xfedcba98], '0004fedcba98', 0x81020384],
  [
    { addressBits: 16, valueBits: 32, byteOrder: 'low-first' },
    0x0104,
    [0xfedcba98],
    '010498badcfe',
    0x84030281,
  ],
])('registers of %j', async (layout, register, values, bytes, value) => {
  const { sent, registers } = open(layout, [0x81, 0x02, 0x03, 0x84]);
  await registers.write(register, ...values);
  expect([sent[0], await registers.read(register)]).toEqual([bytes, value]);
});

test('an update of 32 bits keeps the top bit, and writes only a change', async () => {
  const { sent, registers } = open({ valueBits: 32 }, [0x80, 0, 0, 0x01]);
  await registers.update(0x10, 0x01, 0x01);
  await registers.update(0x10, 0x03, 0x02);
  expect(sent).toEqual(['10?', '10?', '1080000002']);
});

test('a page stands above an address of 16 bits', async () => {
  const { sent, registers } = open({ addressBits: 16, pageRegister: 0xff00 });
  await registers.write(0x021234, 1);
  await registers.write(0x020001, 2);
  expect(sent).toEqual(['ff0002', '123401', '000102']);
});
