import { type ConnectorStatus, type Gpio, orUndo, type RegisterMap, type Tasks } from '@firstlight/core';
import * as R from './registers.js';

const STUCK_POLL_MS = 1000;

/** The cable's status, and the interrupt that tells of its changes. */
export class Hotplug {
  private announce: ((status: ConnectorStatus) => void) | undefined;
  private isPolling = false;

  constructor(
    private readonly registers: RegisterMap,
    private readonly line: Gpio,
    private readonly tasks: Tasks,
  ) {}

  async start(): Promise<void> {
    await this.line.input();
    if (this.line.canInterrupt) this.line.watch((level) => level === 1 && this.queueService());
    await this.unmask();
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

  private queueService(): void {
    const serve = async (): Promise<void> => {
      await this.takeEvents();
      if ((await this.line.get()) === 1) this.pollFromNowOn();
    };
    this.tasks.start('interrupt', () => orUndo(serve, () => this.pollFromNowOn()));
  }

  /** A line that stays raised brings no more edges. */
  private pollFromNowOn(): void {
    if (!this.isPolling) this.tasks.repeat('interrupt', STUCK_POLL_MS, () => this.takeEvents());
    this.isPolling = true;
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
