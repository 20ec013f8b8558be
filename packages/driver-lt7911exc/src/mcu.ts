import { carryOn, type Clock, type Gpio, type I2cDevice, RegisterMap } from '@firstlight/core';

const PAGE = 0xff;
/** Three bytes, the high one first. */
const VERSION = 0xe081;
const HALT = 0xe0ee;

const RESET_HOLD_MS = 5;
const BOOT_MS = 400;
export const RESTART_MS = RESET_HOLD_MS + BOOT_MS;

/** The microcontroller that runs the firmware. */
export class Mcu {
  readonly registers: RegisterMap;
  /** Zero means no firmware. Unknown from each reset until it has been read. */
  version: number | undefined;
  private isHalted = false;

  constructor(
    i2c: I2cDevice,
    private readonly reset: Gpio,
    private readonly clock: Clock,
  ) {
    this.registers = new RegisterMap(i2c, { pageRegister: PAGE });
  }

  async restart(): Promise<void> {
    this.version = undefined;
    await this.reset.set(1);
    this.isHalted = false;
    this.registers.forgetPage();
    await this.clock.delayMs(RESET_HOLD_MS);
    await this.reset.set(0);
    await this.clock.delayMs(BOOT_MS);
  }

  /** The flash can be reached only while it is halted. */
  halt(): Promise<void> {
    this.isHalted = true;
    return this.registers.write(HALT, 0x01);
  }

  async run(): Promise<void> {
    await this.registers.write(HALT, 0x00);
    this.isHalted = false;
  }

  async readVersion(): Promise<number> {
    this.version = Buffer.from(await this.registers.readBytes(VERSION, 3)).readUIntBE(0, 3);
    return this.version;
  }

  /** After a failed update the chip may be in any state, so it is restarted before it is asked. */
  async knownVersion(): Promise<number> {
    if (this.version !== undefined) return this.version;
    await this.restart();
    return this.readVersion();
  }

  /** The reset makes it load what the flash now holds, and works where the bus does not. */
  recover(): Promise<void> {
    return carryOn(
      () => this.isHalted && this.run(),
      () => this.restart(),
    );
  }
}
