import type { I2cDevice } from '@firstlight/core';

/** As 0xPRR: register RR of page P, which answers P above the node's `reg`. */
export const Register = {
  auxReset: 0x076,
  /** Four bytes: the address from its low byte on, with the command above it, and the length. */
  auxRequest: 0x07d,
  auxWriteQueue: 0x081,
  auxReadQueue: 0x082,
  auxControl: 0x083,
  auxStatus: 0x084,
  gpioLevels: 0x2a7,
  i2cBypass: 0x2ea,
  factoryCommands: 0x2f3,
  /** Takes a register of the firmware, and its value. */
  firmwareSetting: 0x3fe,
} as const;

/** The chip's pages, each at an I2C address of its own. */
export class Pages {
  constructor(private readonly i2c: I2cDevice) {}

  async write(register: number, ...values: number[]): Promise<void> {
    await this.i2c.bus.transfer([{ address: this.addressOf(register), write: [register & 0xff, ...values] }]);
  }

  async read(register: number): Promise<number> {
    const address = this.addressOf(register);
    const [reply] = await this.i2c.bus.transfer([
      { address, write: [register & 0xff] },
      { address, readLength: 1 },
    ]);
    return reply?.[0] ?? 0;
  }

  private addressOf(register: number): number {
    return this.i2c.address + (register >> 8);
  }
}
