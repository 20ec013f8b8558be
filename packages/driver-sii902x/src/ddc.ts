import {
  carryOn,
  type Clock,
  errorCode,
  FirstlightError,
  type I2cBus,
  type I2cDevice,
  type I2cMessage,
  pollUntil,
  readEdidOverDdc,
} from '@firstlight/core';
import { DDC_GRANTED, DDC_REQUEST, SYSTEM_CONTROL } from './registers.js';

const SWITCH_CLOSED = DDC_REQUEST | DDC_GRANTED;
const SWITCH_POLL = { everyUs: 200, timeoutUs: 500_000 };
/** Without this pause after a DDC transaction, the bus can hang. */
const BUS_REST_US = 30;
/** The chip may not answer at first. */
const WAKE_TRIES = 5;

/** The switch that joins the monitor's DDC wires to the chip's own bus, which the caller holds. */
class DdcSwitch {
  constructor(
    private readonly bus: I2cBus,
    private readonly address: number,
    private readonly clock: Clock,
  ) {}

  async transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]> {
    try {
      await this.close();
      return await this.bus.transfer(messages);
    } finally {
      // A switch that stays closed matters more than a monitor that does not answer, so this failure wins.
      await carryOn(
        () => this.clock.delayUs(BUS_REST_US),
        () => this.wake(),
        () => this.open(),
      );
    }
  }

  private async close(): Promise<void> {
    await this.write((await this.read()) | DDC_REQUEST);
    const granted = await this.waitFor(DDC_GRANTED, DDC_GRANTED, 'the chip to grant the DDC bus');
    await this.write(granted | SWITCH_CLOSED);
  }

  private async open(): Promise<void> {
    await this.write((await this.read()) & ~SWITCH_CLOSED);
    await this.waitFor(SWITCH_CLOSED, 0, 'the chip to take the DDC bus back');
  }

  private async wake(triesLeft = WAKE_TRIES): Promise<void> {
    try {
      await this.read();
    } catch (error) {
      if (triesLeft === 1) throw error;
      await this.wake(triesLeft - 1);
    }
  }

  private async waitFor(mask: number, bits: number, failure: string): Promise<number> {
    let value = 0;
    await pollUntil(this.clock, async () => ((value = await this.read()) & mask) === bits, {
      ...SWITCH_POLL,
      failure,
    });
    return value;
  }

  private async read(): Promise<number> {
    const { address } = this;
    const [data] = await this.toChip([
      { address, write: [SYSTEM_CONTROL] },
      { address, readLength: 1 },
    ]);
    return data?.[0] ?? 0;
  }

  private async write(value: number): Promise<void> {
    await this.toChip([{ address: this.address, write: [SYSTEM_CONTROL, value] }]);
  }

  /** To the EDID reader, a missing acknowledge would mean that there is no monitor. */
  private async toChip(messages: readonly I2cMessage[]): Promise<Uint8Array[]> {
    try {
      return await this.bus.transfer(messages);
    } catch (cause) {
      if (errorCode(cause) !== 'i2c-nak') throw cause;
      throw new FirstlightError(
        'bus-error',
        'the chip stopped answering while its DDC switch was being set',
        {
          cause,
          remedy: "Check the chip's supplies, and the DDC wires for a short circuit.",
        },
      );
    }
  }
}

/** Closes the switch around each transaction. Meanwhile nobody else may use the bus, since the monitor is on it. */
export async function readEdidThroughChip(i2c: I2cDevice, clock: Clock): Promise<Uint8Array | undefined> {
  let timeout: Error | undefined;
  const edid = await readEdidOverDdc({
    async transfer(messages) {
      // The reader tries again, which is no use with a switch that is stuck and would block the bus for seconds.
      if (timeout) throw timeout;
      try {
        return await i2c.bus.exclusive((bus) => new DdcSwitch(bus, i2c.address, clock).transfer(messages));
      } catch (error) {
        if (errorCode(error) === 'chip-timeout') timeout = error as Error;
        throw error;
      }
    },
  });
  if (timeout) throw timeout;
  return edid;
}
