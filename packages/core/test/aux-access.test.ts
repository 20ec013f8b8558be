import { auxAccess } from '@firstlight/core';
import { describe, expect, test } from 'vitest';

/** Each request is answered by the next of `replies`, and in full once those have run out. */
function open(...replies) {
  const requests = [];
  const waits = [];
  const transfer = async ({ command, address, length, write }) => {
    requests.push(`${command.toString(16)} ${address.toString(16)} ${write ? write.join() : length}`);
    return (
      replies.shift() ?? {
        outcome: 'ack',
        data: Uint8Array.from({ length }, (_, i) => requests.length * 16 + i),
      }
    );
  };
  return { requests, waits, aux: auxAccess({ transfer }, { delayUs: async (us) => void waits.push(us) }) };
}
const [ack, defer, none] = ['ack', 'defer', 'none'].map((outcome) => ({ outcome }));

describe('the DPCD', () => {
  test('is read and written in pieces of 16 bytes', async () => {
    const { aux, requests } = open();
    expect([...(await aux.readDpcd(0x10, 18)).slice(15)]).toEqual([31, 32, 33]);
    await aux.writeDpcd(0x700, Array(17).fill(1));
    expect(requests).toEqual(['9 10 16', '9 20 2', `8 700 ${Array(16).fill(1).join()}`, '8 710 1']);
  });

  test('is asked again after anything but the whole answer, at once only after silence', async () => {
    const { aux, requests, waits } = open(defer, none, { outcome: 'ack', data: Uint8Array.of(1) });
    expect(await aux.readDpcd(0, 2)).toHaveLength(2);
    expect([requests, waits]).toEqual([Array(4).fill('9 0 2'), [500, 500]]);
  });

  test('is given up after 32 tries, with the first failure', async () => {
    const { aux, requests } = open({ outcome: 'nack' }, ...Array(40).fill(none));
    await expect(aux.writeDpcd(0x10a, [1])).rejects.toMatchObject({
      code: 'aux-failed',
      message: 'the sink refuses DPCD 0x10a',
    });
    expect(requests).toHaveLength(32);
  });
});

describe('I2C', () => {
  const read = (readLength) => [
    { address: 0x50, write: [0] },
    { address: 0x50, readLength },
  ];

  test('takes 12 transfers for a block, and stops only at the end', async () => {
    const { aux, requests } = open();
    expect((await aux.transfer(read(128)))[0]).toHaveLength(128);
    expect(requests).toEqual(['4 50 0', '4 50 0', '5 50 0', ...Array(8).fill('5 50 16'), '1 50 0']);
  });

  test('goes on in smaller pieces after a short answer', async () => {
    const { aux, requests } = open(ack, ack, ack, { outcome: 'ack', data: Uint8Array.of(1, 2) });
    expect([...(await aux.transfer(read(5)))[0]]).toEqual([1, 2, 80, 81, 96]);
    expect(requests.slice(3)).toEqual(['5 50 5', '5 50 2', '5 50 1', '1 50 0']);
  });

  test('asks for the status of a write that the device deferred or took in part', async () => {
    const { aux, requests } = open(ack, defer, { outcome: 'i2c-defer' }, { outcome: 'ack', written: 2 });
    await aux.transfer([{ address: 0x50, write: [1, 2, 3] }]);
    expect(requests.slice(1)).toEqual(['4 50 1,2,3', '4 50 1,2,3', '6 50 1,2,3', '6 50 3', '0 50 0']);
  });

  test.each([
    [[{ outcome: 'i2c-nack' }], 'i2c-nak', 2],
    [[none], 'i2c-nak', 2],
    [Array(32).fill(defer), 'aux-failed', 33],
    [[ack, { outcome: 'ack', written: 0 }], 'aux-failed', 3],
  ])('ends with a stop after a failure', async (replies, code, count) => {
    const { aux, requests } = open(...replies);
    await expect(aux.transfer(read(1))).rejects.toMatchObject({ code });
    expect([requests.length, requests.at(-1)]).toEqual([count, '0 50 0']);
  });
});
