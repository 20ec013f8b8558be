import { type Clock, Dcs, type SpiDevice } from '@firstlight/core';
import type { Window } from './geometry.js';
import type { Wire } from './wire.js';

/** Modules are run far above their rating. A wrong pixel does no harm, but a wrong command may. */
const MAX_COMMAND_HZ = 10_000_000;
const MAX_READ_HZ = 2_000_000;

/** From a soft reset, sleep in or sleep out to the next command. */
const SETTLE_US = 5000;
/** From sleep out to sleep in, and back. */
export const SLEEP_CHANGE_US = 120_000;

/** Bits of the power mode: display on, normal, awake, partial and idle; and those of a chip that shows a picture. */
const POWER_MODE = { known: 0x7c, running: 0x1c };

function span(first: number, count: number): number[] {
  const last = first + count - 1;
  return [first >> 8, first & 0xff, last >> 8, last & 0xff];
}

/** The commands that all these chips share. It keeps the datasheets' waits, also where a user's set-up lacks them. */
export class Chip {
  /** From the moment that a sleep out is tried, until a sleep in has been sent. */
  mayBeAwake = false;
  private listensAtUs = -Infinity;
  private mayChangeSleepAtUs = -Infinity;
  private configuredHz: number | undefined;

  constructor(
    readonly wire: Wire,
    private readonly spi: SpiDevice,
    private readonly clock: Clock,
    private readonly speedHz: () => number,
  ) {}

  async command(code: number, parameters: readonly number[] = []): Promise<void> {
    const wakes = code === Dcs.exitSleepMode;
    const changesSleep = wakes ? !this.mayBeAwake : code === Dcs.enterSleepMode;
    await this.waitUntil(Math.max(this.listensAtUs, changesSleep ? this.mayChangeSleepAtUs : -Infinity));
    this.mayBeAwake ||= wakes;
    this.runAt(Math.min(this.speedHz(), MAX_COMMAND_HZ));
    await this.wire.command(code, parameters);
    if (!changesSleep && code !== Dcs.softReset) return;
    const nowUs = this.clock.nowUs();
    this.listensAtUs = nowUs + SETTLE_US;
    if (changesSleep || this.mayBeAwake) this.mayChangeSleepAtUs = nowUs + SLEEP_CHANGE_US;
    this.mayBeAwake = wakes;
  }

  /** A line that is not wired reads as all zeros or all ones, which both mean no. */
  async isRunning(): Promise<boolean> {
    this.runAt(Math.min(Math.ceil(this.speedHz() / 2), MAX_READ_HZ));
    const mode = (await this.wire.read(Dcs.getPowerMode)) ?? 0;
    return (this.mayBeAwake = (mode & POWER_MODE.known) === POWER_MODE.running);
  }

  /** Says where the next pixels go. */
  async openWindow({ x, y, width, height }: Window): Promise<void> {
    await this.command(Dcs.setColumnAddress, span(x, width));
    await this.command(Dcs.setPageAddress, span(y, height));
    await this.command(Dcs.writeMemoryStart);
  }

  pixels(bytes: Uint8Array): Promise<void> {
    this.runAt(this.speedHz());
    return this.wire.pixels(bytes);
  }

  private async waitUntil(atUs: number): Promise<void> {
    const us = atUs - this.clock.nowUs();
    if (us > 0) await this.clock.delayUs(Math.ceil(us));
  }

  private runAt(maxSpeedHz: number): void {
    if (maxSpeedHz !== this.configuredHz) this.spi.configure({ maxSpeedHz, overridesTree: true });
    this.configuredHz = maxSpeedHz;
  }
}
