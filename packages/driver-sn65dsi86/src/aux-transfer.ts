import { type AuxReply, type AuxRequest, type Clock, pollUntil, type RegisterMap } from '@firstlight/core';
import { Register } from './registers.js';

const READ = 0x1;
const WRITE_STATUS = 0x2;
const SEND = 0x01;
const SEND_POLL = { everyUs: 100, timeoutUs: 50_000, failure: 'the end of an AUX transfer' };
const Status = { noReply: 0x08, short: 0x20, refused: 0x40 } as const;

/** One try; the chip itself repeats a deferred one. Training uses these registers too, so each is written anew. */
export async function transferAux(
  registers: RegisterMap,
  clock: Clock,
  request: AuxRequest,
): Promise<AuxReply> {
  const { command, address, length, write } = request;
  await registers.write(Register.auxCommand, command << 4);
  await registers.write(Register.auxAddress, address >> 16, (address >> 8) & 0xff, address & 0xff, length);
  if (write?.length && !(command & WRITE_STATUS)) await registers.write(Register.auxWriteData, ...write);
  await registers.write(Register.auxStatus, Status.noReply | Status.short | Status.refused);
  await registers.write(Register.auxCommand, (command << 4) | SEND);
  await pollUntil(clock, async () => !((await registers.read(Register.auxCommand)) & SEND), SEND_POLL);

  const status = await registers.read(Register.auxStatus);
  if (status & Status.noReply) return { outcome: 'none' };
  if (!(status & Status.short) && status & Status.refused) return { outcome: 'nack' };
  const count = status & Status.short ? Math.min(await registers.read(Register.auxLength), length) : length;
  if (!(command & READ)) return { outcome: 'ack', written: count };
  const data = count > 0 ? await registers.readBytes(Register.auxReadData, count) : new Uint8Array();
  return { outcome: 'ack', data };
}
