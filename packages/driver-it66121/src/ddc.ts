import { type Clock, errorCode, pollUntil, readEdidByBlock } from '@firstlight/core';
import { HDCP_RESET, type Registers, RESETS } from './registers.js';

const MASTER = 0x10;
const HOST_IS_MASTER = 0x01;
const TARGET = 0x11;
const EDID_TARGET = 0xa0;
const OFFSET = 0x12;
const LENGTH = 0x13;
const SEGMENT = 0x14;
const COMMAND = 0x15;
const READ = 0x03;
const EMPTY_FIFO = 0x09;
const ABORT = 0x0f;
const STATE = 0x16;
const DONE = 0x80;
/** No acknowledge, a busy bus, lost arbitration. */
const FAILED = 0x38;
const FIFO = 0x17;
const HDCP = 0x20;
const HDCP_WANTED = 0x01;

const BLOCK_BYTES = 128;
const FIFO_BYTES = 32;
const COMMAND_POLL = { everyUs: 5000, timeoutUs: 200_000, failure: 'a DDC command' };

/** The chip's own master on the monitor's DDC wires. */
export class DdcMaster {
  constructor(
    private readonly registers: Registers,
    private readonly clock: Clock,
  ) {}

  async readEdid(): Promise<Uint8Array | undefined> {
    await this.registers.write(MASTER, HOST_IS_MASTER);
    await this.registers.write(TARGET, EDID_TARGET);
    return readEdidByBlock((index) => this.readBlock(index));
  }

  private async readBlock(index: number): Promise<Uint8Array | undefined> {
    const { registers } = this;
    const block = new Uint8Array(BLOCK_BYTES);
    for (let offset = 0; offset < BLOCK_BYTES; offset += FIFO_BYTES) {
      if (!(await this.command(EMPTY_FIFO))) return this.abort();
      await registers.write(OFFSET, (index & 1) * BLOCK_BYTES + offset);
      await registers.write(LENGTH, FIFO_BYTES);
      await registers.write(SEGMENT, index >> 1);
      if (!(await this.command(READ))) return this.abort();
      block.set(await registers.readBytes(FIFO, FIFO_BYTES), offset);
    }
    return block;
  }

  /** Resolves to whether it succeeded. An error outranks "done". */
  private async command(command: number): Promise<boolean> {
    await this.registers.write(COMMAND, command);
    let state = 0;
    const hasEnded = async (): Promise<boolean> =>
      ((state = await this.registers.read(STATE)) & (DONE | FAILED)) !== 0;
    await pollUntil(this.clock, hasEnded, COMMAND_POLL).catch((error: unknown) => {
      if (errorCode(error) !== 'chip-timeout') throw error;
    });
    return (state & (DONE | FAILED)) === DONE;
  }

  /** HDCP shares the master, and has to let go of it too. */
  private async abort(): Promise<undefined> {
    const { registers } = this;
    const resets = await registers.read(RESETS);
    await registers.change(HDCP, { clear: HDCP_WANTED });
    await registers.write(RESETS, resets | HDCP_RESET);
    await registers.write(MASTER, HOST_IS_MASTER);
    await this.command(ABORT);
    return undefined;
  }
}
