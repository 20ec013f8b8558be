import { type AuxReply, type AuxRequest, type Clock, pollUntil } from '@firstlight/core';
import { bytesOf, Register, type Registers } from './registers.js';

const Command = { read: 0x1, writeStatus: 0x2, noStop: 0x4, native: 0x8 } as const;
const SEND = 0x10;
const FAILURE = 0x0f;
const SEND_POLL = { everyUs: 500, timeoutUs: 300_000, failure: 'the end of an AUX transfer' };
const RESET_AUX = 0x04;

const SEGMENT_ADDRESS = 0x30;
const EDID_ADDRESS = 0x50;
const TRIES_PER_EDID_PIECE = 4;

/** The chip does not say why a transfer failed. */
const FAILED: AuxReply = { outcome: 'nack' };

/** The AUX channel of a chip that has power. */
export class AuxPort {
  /** Where the running I2C transaction stands in the EDID. */
  private edid: { segment?: number; offset?: number } = {};

  constructor(
    private readonly registers: Registers,
    private readonly clock: Clock,
  ) {}

  async transfer(request: AuxRequest): Promise<AuxReply> {
    const { command, address, length, write } = request;
    if (command & Command.native) return this.send(request);
    if (command & Command.writeStatus) return FAILED;
    // The chip cannot send an address alone.
    if (length === 0) {
      if (!(command & Command.noStop)) this.edid = {};
      return { outcome: 'ack' };
    }
    const isRead = (command & Command.read) !== 0;
    if (address === SEGMENT_ADDRESS && !isRead) this.edid = { segment: write?.[0] };
    if (address === EDID_ADDRESS && !isRead) this.edid.offset = write?.[0];
    // Every read ends with a stop.
    const sent = isRead ? { ...request, command: Command.read } : request;
    const isEdid = [SEGMENT_ADDRESS, EDID_ADDRESS].includes(address) && (isRead || length === 1);
    return isEdid ? this.sendEdidPiece(sent) : this.send(sent);
  }

  /** A failure may be no more than a DEFER, and after it the offset is unknown. A stop loses the segment. */
  private async sendEdidPiece(request: AuxRequest): Promise<AuxReply> {
    const { registers, edid } = this;
    const isRead = request.command === Command.read;
    for (let tries = 1; tries <= TRIES_PER_EDID_PIECE; tries++) {
      const needsPlace = isRead && (tries > 1 || edid.segment !== undefined);
      const reply = !needsPlace || (await this.sendPlace()) ? await this.send(request) : FAILED;
      if (reply.outcome === 'ack') {
        if (isRead && edid.offset !== undefined) edid.offset = (edid.offset + request.length) & 0xff;
        return reply;
      }
      await registers.set(Register.resets, RESET_AUX);
      await registers.clear(Register.resets, RESET_AUX);
    }
    return FAILED;
  }

  private async sendPlace(): Promise<boolean> {
    const put = async (address: number, value: number | undefined): Promise<boolean> => {
      if (value === undefined) return true;
      const reply = await this.send({
        command: Command.noStop,
        address,
        length: 1,
        write: Uint8Array.of(value),
      });
      return reply.outcome === 'ack';
    };
    return (await put(SEGMENT_ADDRESS, this.edid.segment)) && put(EDID_ADDRESS, this.edid.offset);
  }

  private async send({ command, address, length, write }: AuxRequest): Promise<AuxReply> {
    const { registers } = this;
    await registers.write(Register.auxCommand, ((length - 1) << 4) | command);
    await registers.writeEach(Register.auxAddress24, bytesOf(address, 3));
    if (write) await registers.write(Register.auxBuffer, ...write);
    await registers.set(Register.auxControl, SEND);
    await pollUntil(this.clock, async () => !((await registers.read(Register.auxControl)) & SEND), SEND_POLL);
    if ((await registers.read(Register.auxControl)) & FAILURE) return FAILED;
    if (!(command & Command.read)) return { outcome: 'ack' };
    return { outcome: 'ack', data: await registers.readBytes(Register.auxBuffer, length) };
  }
}
