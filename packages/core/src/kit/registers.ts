import type { I2cDevice } from '../contracts/handles.js';

/** How a chip lays out its registers. */
export interface RegisterLayout {
  /** With one, the page stands above the address in a register's number, as in 0xPPRR. */
  readonly pageRegister?: number;
  /** The high byte goes first. Default: 8. */
  readonly addressBits?: 8 | 16;
  /** Default: 8. */
  readonly valueBits?: 8 | 16 | 24 | 32;
  /** Of the bytes of a value. Default: "high-first". */
  readonly byteOrder?: 'high-first' | 'low-first';
}

/** High byte first. A value that does not fit leaves a first byte that the bus refuses. */
function bytesOf(value: number, bits: number): number[] {
  return bits <= 8 ? [value] : [...bytesOf(Math.floor(value / 0x100), bits - 8), value % 0x100];
}

/** Registers on I2C, none of them cached. A page is selected only when it changes. */
export class RegisterMap {
  private page: number | undefined;

  constructor(
    private readonly i2c: I2cDevice,
    private readonly options: RegisterLayout = {},
  ) {}

  /** Several values go out in one transaction. */
  write(register: number, ...values: number[]): Promise<void> {
    return this.access(register, (address) => this.i2c.write([...address, ...this.onTheWire(values)]));
  }

  readBytes(register: number, length: number): Promise<Uint8Array> {
    return this.access(register, (address) => this.i2c.read(address, length));
  }

  async read(register: number): Promise<number> {
    const bytes = await this.readBytes(register, (this.options.valueBits ?? 8) / 8);
    return this.inOrder([...bytes]).reduce((high, byte) => high * 0x100 + byte, 0);
  }

  /** Replaces the bits of `mask`, and writes only if that changes the value. */
  async update(register: number, mask: number, bits: number): Promise<void> {
    const before = await this.read(register);
    const after = ((before & ~mask) | (bits & mask)) >>> 0;
    if (after !== before) await this.write(register, after);
  }

  /** Call it whenever the chip is reset. */
  forgetPage(): void {
    this.page = undefined;
  }

  private inOrder(bytes: number[]): number[] {
    return this.options.byteOrder === 'low-first' ? bytes.reverse() : bytes;
  }

  private onTheWire(values: readonly number[]): readonly number[] {
    const { valueBits = 8 } = this.options;
    return valueBits === 8 ? values : values.flatMap((value) => this.inOrder(bytesOf(value, valueBits)));
  }

  private async access<T>(register: number, transfer: (address: number[]) => Promise<T>): Promise<T> {
    const { pageRegister, addressBits = 8 } = this.options;
    if (pageRegister === undefined) return await transfer(bytesOf(register, addressBits));
    const page = register >> addressBits;
    const needsSelecting = page !== this.page;
    // After a bus error nobody knows which page the chip is on.
    this.page = undefined;
    if (needsSelecting)
      await this.i2c.write([...bytesOf(pageRegister, addressBits), ...this.onTheWire([page])]);
    const result = await transfer(bytesOf(register % 2 ** addressBits, addressBits));
    this.page = page;
    return result;
  }
}
