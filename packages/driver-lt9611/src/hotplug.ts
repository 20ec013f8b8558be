import {
  type ConnectorStatus,
  type Gpio,
  InterruptLine,
  type RegisterMap,
  type Tasks,
} from '@firstlight/core';
import * as R from './registers.js';

/** The cable's status, and the interrupt that tells of its changes. */
export class Hotplug {
  private announce: ((status: ConnectorStatus) => void) | undefined;
  private readonly interrupt: InterruptLine;

  constructor(
    private readonly registers: RegisterMap,
    line: Gpio,
    tasks: Tasks,
  ) {
    this.interrupt = new InterruptLine(line, tasks, () => this.takeEvents());
  }

  async start(): Promise<void> {
    await this.unmask();
    await this.interrupt.claim();
  }

  async listen(announce: (status: ConnectorStatus) => void): Promise<void> {
    await this.unmask();
    this.announce = announce;
  }

  stopListening(): void {
    this.announce = undefined;
  }

  async detect(): Promise<ConnectorStatus> {
    return (await this.registers.read(R.CABLE)) & R.CABLE_PRESENT ? 'connected' : 'disconnected';
  }

  private async unmask(): Promise<void> {
    const mask = await this.registers.read(R.INTERRUPT_MASK);
    await this.registers.write(R.INTERRUPT_MASK, mask & ~(R.PLUGGED | R.UNPLUGGED));
    await this.clear(R.PLUGGED | R.UNPLUGGED);
  }

  private async clear(flags: number): Promise<void> {
    await this.registers.write(R.INTERRUPT_CLEAR, R.NOTHING_CLEARED | flags);
    await this.registers.write(R.INTERRUPT_CLEAR, R.NOTHING_CLEARED);
  }

  private async takeEvents(): Promise<void> {
    const cable = await this.registers.read(R.INTERRUPT_FLAGS);
    const input = await this.registers.read(R.INPUT_FLAGS);
    // Core asks `detect` once the edges have died down, so the order of two that came together does not matter.
    if (cable & (R.PLUGGED | R.UNPLUGGED)) this.announce?.(cable & R.PLUGGED ? 'connected' : 'disconnected');
    for (const flag of [R.UNPLUGGED, R.PLUGGED]) if (cable & flag) await this.clear(flag);
    if (input & R.INPUT_CHANGED)
      for (const [register, value] of R.ACKNOWLEDGE_INPUT_CHANGE) await this.registers.write(register, value);
  }
}
