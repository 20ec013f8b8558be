import { type Clock, FirstlightError, hex } from '@firstlight/core';
import type { Registers } from './registers.js';

// There is no public datasheet: these names are inferred from the vendor's sequence and from sister chips.
const COPY_CRC = 0xe023;

const PORT_MODE = 0xe055;
const FILL_PAGE_BUFFER = 0x80;
const SEND_OPCODE = [0x25, 0x01];

const OPCODE = 0xe056;
const READ_STATUS = 0x05;

const PORT_ROUTE = 0xe058;
const CONNECTED = 0x21;

const DATA = 0xe059;
const UNPROTECT = 0x50;

const COMMAND = 0xe05a;
const ERASE_BLOCK = 0x01;
const WRITE_ENABLE = 0x04;
const WRITE_DISABLE = 0x08;
const SEND_FIFO = 0x10;
const PROGRAM_PAGE = 0x30;

const ERASE_ADDRESS = 0xe05b;

const TRANSFER = 0xe05e;
const FOR_SETUP = 0xc1;
const FOR_DATA = 0xc0;
const FOR_STATUS = 0x40;

const STATUS = 0xe05f;
const BUSY = 0x01;

const COPY_CONTROL = 0xe060;
const COPY_LENGTH = 0xe065;
const COPY_SOURCE = 0xe068;
const COPY_DESTINATION = 0xe06b;

/** Its bits are active low. */
const FIFO_RESETS = 0xe103;
const RESET_DATA_FIFO = [0xbf, 0xff];
const RESET_BOTH_FIFOS = [0x3f, 0xff];

export const BLOCK_BYTES = 0x8000;
export const ERASE_MS = 100;
export const MAIN_CRC_MS = 200;
export const BANK_CRC_MS = 50;
const STATUS_EVERY_MS = 50;
const MAX_STATUS_READS = 52;

/** The flash controller. The MCU has to be halted. */
export class Flash {
  constructor(
    private readonly registers: Registers,
    private readonly clock: Clock,
  ) {}

  /** This probably lifts the write protection. */
  async unlock(): Promise<void> {
    await this.registers.write(TRANSFER, FOR_SETUP);
    await this.registers.write(PORT_ROUTE, 0x00);
    await this.registers.write(DATA, UNPROTECT);
    await this.command(SEND_FIFO);
    await this.registers.write(PORT_ROUTE, CONNECTED);
  }

  async eraseBlock(address: number): Promise<void> {
    await this.command(WRITE_ENABLE);
    await this.writeNumber(ERASE_ADDRESS, address, 3);
    await this.command(ERASE_BLOCK);
    await this.clock.delayMs(ERASE_MS);
    for (let reads = 1; ; reads++) {
      const status = await this.readStatus();
      if ((status & BUSY) === 0) return;
      if (reads === MAX_STATUS_READS) {
        const message = `the flash is still busy (status ${hex(status)}) after ${reads} polls`;
        throw new FirstlightError('chip-timeout', message);
      }
      await this.clock.delayMs(STATUS_EVERY_MS);
    }
  }

  /** No address is sent: the chip counts pages from the erase on, so none can be skipped or tried again. */
  async programNextPage(page: Uint8Array): Promise<void> {
    await this.registers.write(PORT_MODE, FILL_PAGE_BUFFER);
    await this.registers.write(TRANSFER, FOR_DATA);
    await this.registers.write(PORT_ROUTE, CONNECTED);
    await this.registers.write(DATA, ...page);
    await this.resetFifo();
    await this.command(WRITE_ENABLE);
    await this.command(PROGRAM_PAGE);
  }

  async endProgramming(): Promise<void> {
    await this.disableWrites();
    await this.registers.write(PORT_MODE, 0x00);
  }

  /** The chip computes it while it copies the range to its RAM. */
  async crcOf(address: number, length: number, waitMs: number): Promise<number> {
    await this.writeNumber(COPY_SOURCE, address, 3);
    await this.writeNumber(COPY_LENGTH, length, 3);
    await this.writeNumber(COPY_DESTINATION, 0, 2);
    await this.registers.write(COPY_CONTROL, 0x01);
    await this.clock.delayMs(waitMs);
    await this.registers.write(COPY_CONTROL, 0x00);
    const crc = await this.registers.read(COPY_CRC);
    await this.registers.expectNoRestart();
    return crc;
  }

  disableWrites(): Promise<void> {
    return this.command(WRITE_DISABLE);
  }

  resetFifo(): Promise<void> {
    return this.registers.write(FIFO_RESETS, ...RESET_DATA_FIFO);
  }

  private async readStatus(): Promise<number> {
    await this.registers.write(FIFO_RESETS, ...RESET_BOTH_FIFOS);
    await this.registers.write(TRANSFER, FOR_STATUS);
    await this.registers.write(OPCODE, READ_STATUS);
    await this.registers.write(PORT_MODE, ...SEND_OPCODE);
    await this.registers.write(PORT_ROUTE, CONNECTED);
    return this.registers.read(STATUS);
  }

  private command(strobe: number): Promise<void> {
    return this.registers.write(COMMAND, strobe, 0x00);
  }

  /** Into consecutive registers, the high byte first. */
  private async writeNumber(first: number, value: number, bytes: number): Promise<void> {
    for (let index = 0; index < bytes; index++)
      await this.registers.write(first + index, (value >> (8 * (bytes - 1 - index))) & 0xff);
  }
}
