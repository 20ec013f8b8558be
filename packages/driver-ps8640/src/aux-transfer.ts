import { type AuxReply, type AuxRequest, type Clock, pollUntil } from '@firstlight/core';
import { type Pages, Register } from './registers.js';

const READ = 0x1;
const RESET_CHANNEL = 0xff;
const ADDRESS_ONLY = 0x80;
const SEND = 0x01;
const SEND_POLL = { everyUs: 100, timeoutUs: 50_000, failure: 'the end of an AUX transfer' };

const WHOLE_ACK = 0;
/** By bits 7:5 of the status. The chip does not reliably tell the sink's replies from those of its I2C device. */
const OUTCOMES = ['ack', 'nack', 'defer', 'ack', 'nack', 'nack', 'defer', 'none'] as const;

/** One try, on a chip that has seen the panel's hot-plug line. */
export async function transferAux(pages: Pages, clock: Clock, request: AuxRequest): Promise<AuxReply> {
  const { command, address, length, write = [] } = request;
  await pages.write(Register.auxReset, RESET_CHANNEL);
  await pages.write(
    Register.auxRequest,
    address & 0xff,
    (address >> 8) & 0xff,
    (command << 4) | (address >> 16),
    length === 0 ? ADDRESS_ONLY : length - 1,
  );
  for (const byte of write) await pages.write(Register.auxWriteQueue, byte);
  await pages.write(Register.auxControl, SEND);
  await pollUntil(clock, async () => ((await pages.read(Register.auxControl)) & SEND) === 0, SEND_POLL);

  const status = await pages.read(Register.auxStatus);
  const outcome = OUTCOMES[status >> 5] ?? 'none';
  if (outcome !== 'ack') return { outcome };
  const count = status >> 5 === WHOLE_ACK ? length : Math.min(status & 0x1f, length);
  if (!(command & READ)) return { outcome, written: count };
  const data = new Uint8Array(count);
  for (let at = 0; at < count; at++) data[at] = await pages.read(Register.auxReadQueue);
  return { outcome, data };
}
