import { carryOn, type Clock, type Gpio } from '@firstlight/core';
import type { Registers } from './registers.js';

const HALT = 0xe0ee;

const RESET_HOLD_MS = 20;
const BOOT_MS = 20;
export const RESTART_MS = RESET_HOLD_MS + BOOT_MS;

/** The microcontroller that runs the hub. */
export class Mcu {
  /** Set by an erase, or by a wrong CRC at the start, until a verification agrees. */
  isFlashSuspect = false;
  /** Without a reset line, nothing makes it load its firmware again once an update has overwritten its RAM. */
  needsPowerCycle = false;
  private isHalted = false;
  private mayBeInReset = false;

  constructor(
    private readonly registers: Registers,
    private readonly reset: Gpio,
    private readonly clock: Clock,
  ) {}

  async restart(): Promise<void> {
    await this.reset.set(1);
    this.mayBeInReset = true;
    this.isHalted = false;
    await this.clock.delayMs(RESET_HOLD_MS);
    await this.reset.set(0);
    this.mayBeInReset = false;
    await this.clock.delayMs(BOOT_MS);
  }

  /** Only a reset line that failed twice leaves anything to do. */
  async leaveReset(): Promise<void> {
    if (this.mayBeInReset) await this.restart();
  }

  /** Gives the host the registers. */
  async halt(): Promise<void> {
    await this.leaveReset();
    this.isHalted = true;
    // While it ran, the MCU may have turned the page.
    this.registers.forgetPage();
    await this.registers.write(HALT, 0x01);
    this.needsPowerCycle = !this.reset.present;
    await this.registers.expectNoRestart();
  }

  resume(): Promise<void> {
    return this.registers.write(HALT, 0x00);
  }

  /** Lets it run what the flash now holds. The reset works even where the bus does not. */
  release(): Promise<void> {
    return carryOn(
      () => this.isHalted && this.resume(),
      () => this.restart(),
    );
  }

  recover(): Promise<void> {
    this.registers.forgetPage();
    return this.release();
  }
}
