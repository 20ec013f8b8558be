import type { Clock, SpiDevice } from '@firstlight/core';

const SLEEP_IN = 0x10;
const SLEEP_OUT = 0x11;
/** The least time between any two of those commands. */
const SLEEP_GUARD_US = 120_000;

/** The ninth bit of a word. */
const DATA = 0x100;

/** MIPI DCS commands on 9-bit SPI. */
export class Dcs {
  private sleepGuardEndUs = -Infinity;

  constructor(
    private readonly spi: SpiDevice,
    private readonly clock: Clock,
  ) {}

  send(command: number, ...data: number[]): Promise<void> {
    return this.spi.write(9, [command, ...data.map((byte) => DATA | byte)]);
  }

  /** An answer of up to four bytes, as one number. */
  async read(command: number, length = 1): Promise<number> {
    // A longer answer needs a dummy clock after the command.
    const request = length === 1 ? { bits: 9, write: [command] } : { bits: 10, write: [command << 1] };
    const [bytes = []] = await this.spi.transfer([request, { bits: 8, readLength: length }]);
    return bytes.reduce((high, byte) => high * 0x100 + byte, 0);
  }

  sleepIn(): Promise<void> {
    return this.sendGuarded(SLEEP_IN);
  }

  sleepOut(): Promise<void> {
    return this.sendGuarded(SLEEP_OUT);
  }

  private async sendGuarded(command: number): Promise<void> {
    const leftUs = this.sleepGuardEndUs - this.clock.nowUs();
    if (leftUs > 0) await this.clock.delayUs(leftUs);
    try {
      await this.send(command);
    } finally {
      // A transfer that failed may still have reached the chip.
      this.sleepGuardEndUs = this.clock.nowUs() + SLEEP_GUARD_US;
    }
  }
}
