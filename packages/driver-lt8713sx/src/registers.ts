import { FirstlightError, type I2cDevice, RegisterMap } from '@firstlight/core';

const PAGE = 0xff;

/**
 * The chip's registers, with a watch for restarts. A dip in power starts the MCU, which then ignores the flash
 * commands, and CRCs of 8 bits would miss that once in 256 times. The dip also loses the page, so the page
 * register is read back whenever a page is left.
 */
export class Registers {
  private readonly map: RegisterMap;
  private page: number | undefined;
  private readsPageBack: boolean | undefined;

  constructor(i2c: I2cDevice) {
    this.map = new RegisterMap(i2c, { pageRegister: PAGE });
  }

  /** Each value in a transaction of its own, since nobody knows whether the chip takes bursts. */
  async write(register: number, ...values: number[]): Promise<void> {
    await this.turnTo(register);
    for (const value of values) await this.map.write(register, value);
  }

  async read(register: number): Promise<number> {
    await this.turnTo(register);
    return this.map.read(register);
  }

  /** The first call only finds out whether this chip's page register can be read at all. */
  async expectNoRestart(): Promise<void> {
    const { page } = this;
    if (page === undefined || this.readsPageBack === false) return;
    const isSamePage = (await this.map.read((page << 8) | PAGE)) === page;
    this.readsPageBack ??= isSamePage;
    if (this.readsPageBack && !isSamePage)
      throw new FirstlightError(
        'chip-restarted',
        'the chip restarted by itself, as after a dip in its power',
      );
  }

  forgetPage(): void {
    this.page = undefined;
    if (!this.readsPageBack) this.readsPageBack = undefined;
    this.map.forgetPage();
  }

  private async turnTo(register: number): Promise<void> {
    if (register >> 8 !== this.page) await this.expectNoRestart();
    this.page = register >> 8;
  }
}
