import type { Clock, I2cBus, PollOptions } from '@firstlight/core';

/** As 0xAARR: register RR at the fixed I2C address AA. A name that ends in a width has several, low byte first. */
export const Register = {
  vactive16: 0x2a14,
  vfrontPorch: 0x2a16,
  vsyncLen: 0x2a17,
  vbackPorch: 0x2a18,
  htotal16: 0x2a19,
  hactive16: 0x2a1b,
  hfrontPorch16: 0x2a1d,
  hsyncLen16: 0x2a1f,
  hbackPorch16: 0x2a21,

  alerts: 0x2ccc,
  transmitter: 0x3887,

  resets: 0x3907,
  videoControl: 0x3908,
  /** Thirteen of them. */
  parallelBitMap: 0x394c,
  audioControl: 0x39e6,
  hpdFilter24: 0x39ea,

  lane0Swing: 0x3d00,
  lane1Swing: 0x3d14,

  flashStatus: 0x3f05,
  auxAddress24: 0x3f11,
  auxControl: 0x3f14,
  auxBuffer: 0x3f15,
  clockMHz16: 0x3f25,
  auxCommand: 0x3f27,
  firmwareControl: 0x3f28,
  crystal: 0x3f3f,
  compression: 0x3f40,
  changes: 0x3f44,
  status: 0x3f45,
  firmwareStatus: 0x3f49,
  firmwareReset: 0x3f88,

  dsiPhy: 0x4203,
  dsiLanes: 0x4205,
  dsiPrepareTime: 0x4208,
  dsiPower: 0x420a,
  receiver: 0x420f,
  rateTracking: 0x421b,
  /** These two have three bytes, high byte first. */
  pllM: 0x421e,
  pllN: 0x4221,
  pllLoad: 0x422a,
  pllControl: 0x422b,
  pllDivider: 0x4233,
  parallelPll: 0x4234,
  pllRange: 0x423b,
  inputSelect: 0x423d,
  dsiSwap: 0x424a,
  hdcpStatus: 0x4286,
  hdcpAuthentication: 0x42ec,
  hdcpControl: 0x42ee,
  hdcpInterrupt: 0x42ff,
} as const;

export const FirmwareControl = { noPowerDelivery: 0x40, inputOn: 0x20, muted: 0x10 } as const;

/** In `Register.hdcpControl`. */
export const HDCP_ON = 0x60;

const GUARD_REGISTERS = new Map([
  [0x2a, 0x00],
  [0x2c, 0x00],
  [0x38, 0xd1],
  [0x39, 0x00],
  [0x3d, 0x60],
  [0x3f, 0x39],
  [0x42, 0x7f],
]);

/** The registers at all seven addresses. A change of address races with the firmware unless a guard write leads. */
export class Registers {
  private lastAddress: number | undefined;

  constructor(private readonly bus: I2cBus) {}

  async write(register: number, ...values: number[]): Promise<void> {
    await this.access(register, values);
  }

  /** To registers that follow each other, a transaction for each. */
  async writeEach(register: number, values: Iterable<number>): Promise<void> {
    for (const [offset, value] of [...values].entries()) await this.write(register + offset, value);
  }

  async readBytes(register: number, length: number): Promise<Uint8Array> {
    return (await this.access(register, [], length)) ?? new Uint8Array(length);
  }

  async read(register: number): Promise<number> {
    return (await this.readBytes(register, 1))[0] ?? 0;
  }

  /** Like `clear`, it writes even if nothing changes. */
  async set(register: number, bits: number): Promise<void> {
    await this.write(register, (await this.read(register)) | bits);
  }

  async clear(register: number, bits: number): Promise<void> {
    await this.write(register, (await this.read(register)) & ~bits);
  }

  forgetAddress(): void {
    this.lastAddress = undefined;
  }

  private async access(register: number, values: number[], readLength = 0): Promise<Uint8Array | undefined> {
    const address = register >> 8;
    const needsGuard = address !== this.lastAddress;
    // After a bus error nobody knows what the chip has seen.
    this.forgetAddress();
    if (needsGuard) await this.bus.transfer([{ address, write: [GUARD_REGISTERS.get(address) ?? 0, 0] }]);
    const [reply] = await this.bus.transfer([
      { address, write: [register & 0xff, ...values] },
      ...(readLength > 0 ? [{ address, readLength }] : []),
    ]);
    this.lastAddress = address;
    return reply;
  }
}

/** The bytes of a value, low byte first. */
export function bytesOf(value: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => (value >> (8 * index)) & 0xff);
}

/** Whether one of `bits` came up in time. It asks at once, and one last time after the time is up. */
export async function comesUp(
  registers: Registers,
  clock: Clock,
  [register, bits]: readonly [register: number, bits: number],
  { everyUs, timeoutUs }: Pick<PollOptions, 'everyUs' | 'timeoutUs'>,
): Promise<boolean> {
  const deadlineUs = clock.nowUs() + timeoutUs;
  for (;;) {
    const isLastTry = clock.nowUs() >= deadlineUs;
    if ((await registers.read(register)) & bits) return true;
    if (isLastTry) return false;
    await clock.delayUs(everyUs);
  }
}
