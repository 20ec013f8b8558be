import type { I2cDevice } from '../contracts/handles.js';

/**
 * Registers of 8 bits on I2C, none of them cached. With a `pageRegister`, a register number is 0xPPRR:
 * the page is selected only when it changes.
 */
export class RegisterMap {
  private page: number | undefined;

  constructor(
    private readonly i2c: I2cDevice,
    private readonly options: { readonly pageRegister?: number } = {},
  ) {}

  /** Several values go out in one transaction. */
  write(register: number, ...values: number[]): Promise<void> {
    return this.access(register, (offset) => this.i2c.write([offset, ...values]));
  }

  readBytes(register: number, length: number): Promise<Uint8Array> {
    return this.access(register, (offset) => this.i2c.read([offset], length));
  }

  async read(register: number): Promise<number> {
    const [value = 0] = await this.readBytes(register, 1);
    return value;
  }

  /** Replaces the bits of `mask`, and writes only if that changes the value. */
  async update(register: number, mask: number, bits: number): Promise<void> {
    const before = await this.read(register);
    const after = (before & ~mask) | (bits & mask);
    if (after !== before) await this.write(register, after);
  }

  /** Call it whenever the chip is reset. */
  forgetPage(): void {
    this.page = undefined;
  }

  private async access<T>(register: number, transfer: (offset: number) => Promise<T>): Promise<T> {
    const { pageRegister } = this.options;
    if (pageRegister === undefined) return transfer(register);
    const page = register >> 8;
    const needsSelecting = page !== this.page;
    // After a bus error nobody knows which page the chip is on.
    this.page = undefined;
    if (needsSelecting) await this.i2c.write([pageRegister, page]);
    const result = await transfer(register & 0xff);
    this.page = page;
    return result;
  }
}
