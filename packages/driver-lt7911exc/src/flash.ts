import type { Clock, RegisterMap } from '@firstlight/core';
import { CRC_ADDRESS } from './image.js';

// There is no public datasheet: these names are inferred from what the vendor's sequence does.
/** Perhaps the vendor's slip for `SEND`. It is kept because this is the only sequence known to work. */
const AFTER_ERASE = 0xe050;
const SEND = 0xe051;

const COMMAND_SHAPE = 0xe054;
const OPCODE_ALONE = 0x01;
const OPCODE_AND_ADDRESS = 0x05;

const OPCODE = 0xe055;
const WRITE_ENABLE = 0x06;
const ERASE_64_KIB = 0xd8;

/** Three registers, the high byte first. */
const ADDRESS = 0xe05a;
const DATA = 0xe05d;

const BUFFER_CONTROL = 0xe05f;
const PROGRAM = 0x01;
const FLUSH = 0x04;

const CRC_CONTROL = 0xe07b;
const CRC_START = 0x60;
const CRC_IDLE = 0x40;
/** The vendor reads page 0x00, which may be a forgotten prefix: one revision of its code reads page 0xe0. */
const CRC_RESULTS = [0x0022, 0xe022];

export const PAGE_BYTES = 32;
export const ERASE_MS = 200;
export const CRC_MS = 150;
const FLUSH_MS = 1;

/** The flash controller. It has no status to poll, so every wait is fixed. The MCU has to be halted. */
export class Flash {
  constructor(
    private readonly registers: RegisterMap,
    private readonly clock: Clock,
  ) {}

  /** A write as long as one of `length` data bytes. Outside program mode it does nothing, and 0xff clears no bit anyway. */
  sendFiller(length: number): Promise<void> {
    return this.registers.write(DATA, ...Array<number>(length).fill(0xff));
  }

  async erase(): Promise<void> {
    const { registers } = this;
    await registers.write(COMMAND_SHAPE, OPCODE_ALONE);
    await registers.write(OPCODE, WRITE_ENABLE);
    await registers.write(SEND, 0x01);
    await registers.write(SEND, 0x00);
    await registers.write(COMMAND_SHAPE, OPCODE_AND_ADDRESS);
    await registers.write(OPCODE, ERASE_64_KIB);
    await this.seek(0);
    await registers.write(SEND, 0x01);
    await registers.write(AFTER_ERASE, 0x00);
    await this.clock.delayMs(ERASE_MS);
  }

  programPage(address: number, bytes: Uint8Array): Promise<void> {
    return this.program(address, [[...bytes]]);
  }

  /** Low byte first, each in a transaction of its own. */
  storeCrc(crc: number): Promise<void> {
    return this.program(
      CRC_ADDRESS,
      [0, 8, 16, 24].map((shift) => [(crc >>> shift) & 0xff]),
    );
  }

  /** Has the chip compute the CRC of its flash. Resolves to its answers, of which there is a second unless the first is `expected`. */
  async computeCrc(expected: number): Promise<number[]> {
    await this.registers.write(CRC_CONTROL, CRC_START);
    await this.registers.write(CRC_CONTROL, CRC_IDLE);
    await this.clock.delayMs(CRC_MS);
    const answers: number[] = [];
    for (const register of CRC_RESULTS) {
      answers.push(Buffer.from(await this.registers.readBytes(register, 4)).readUInt32BE());
      if (answers.includes(expected)) break;
    }
    return answers;
  }

  private async program(address: number, bursts: readonly number[][]): Promise<void> {
    const { registers } = this;
    await registers.write(BUFFER_CONTROL, PROGRAM);
    await this.seek(address);
    for (const burst of bursts) await registers.write(DATA, ...burst);
    // A full buffer programs itself.
    if (bursts.flat().length < PAGE_BYTES) {
      await registers.write(BUFFER_CONTROL, PROGRAM | FLUSH);
      await registers.write(BUFFER_CONTROL, PROGRAM);
      await this.clock.delayMs(FLUSH_MS);
    }
    await registers.write(BUFFER_CONTROL, 0x00);
  }

  private async seek(address: number): Promise<void> {
    for (const [index, shift] of [16, 8, 0].entries())
      await this.registers.write(ADDRESS + index, (address >> shift) & 0xff);
  }
}
