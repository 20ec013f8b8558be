import { type ConnectorStatus, type Gpio, orUndo, type RegisterMap, type Tasks } from '@firstlight/core';
import { CABLE_PRESENT, HOTPLUG_EVENT, INTERRUPT_ENABLE, INTERRUPT_STATUS } from './registers.js';

/** Events that may follow each other before the line counts as stuck. */
const MAX_ROUNDS = 4;
const STUCK_POLL_MS = 1000;

function statusIn(interruptStatus: number): ConnectorStatus {
  return interruptStatus & CABLE_PRESENT ? 'connected' : 'disconnected';
}

/** The cable's status, and the interrupt that tells of its changes. */
export class Hotplug {
  private announce: ((status: ConnectorStatus) => void) | undefined;
  private isPolling = false;

  constructor(
    private readonly registers: RegisterMap,
    private readonly line: Gpio,
    private readonly tasks: Tasks,
  ) {}

  /** Known after `start`. Without an interrupt, core polls `detect`. */
  get hasInterrupt(): boolean {
    return this.line.canInterrupt;
  }

  async start(): Promise<void> {
    await this.takeEvent();
    await this.line.input();
    if (!this.hasInterrupt) return;
    this.line.watch((level) => {
      if (level === 1) this.queueService();
    });
    await this.registers.write(INTERRUPT_ENABLE, HOTPLUG_EVENT);
  }

  async stop(): Promise<void> {
    if (this.hasInterrupt) await this.registers.write(INTERRUPT_ENABLE, 0);
  }

  async listen(announce: (status: ConnectorStatus) => void): Promise<void> {
    // A line that was raised before anyone watched it has no edge to come.
    if (this.hasInterrupt && (await this.line.get()) === 1) this.queueService();
    this.announce = announce;
  }

  stopListening(): void {
    this.announce = undefined;
  }

  async detect(): Promise<ConnectorStatus> {
    return statusIn(await this.registers.read(INTERRUPT_STATUS));
  }

  private queueService(): void {
    this.tasks.start('interrupt', () =>
      orUndo(
        () => this.serve(),
        () => this.pollFromNowOn(),
      ),
    );
  }

  private async serve(): Promise<void> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      await this.takeEvent();
      if ((await this.line.get()) === 0) return;
    }
    this.pollFromNowOn();
  }

  /** A line that stays raised, after a bus error or because another chip shares it, brings no more edges. */
  private pollFromNowOn(): void {
    if (!this.isPolling) this.tasks.repeat('interrupt', STUCK_POLL_MS, () => this.takeEvent());
    this.isPolling = true;
  }

  private async takeEvent(): Promise<void> {
    const status = await this.registers.read(INTERRUPT_STATUS);
    await this.registers.write(INTERRUPT_STATUS, status);
    if (status & HOTPLUG_EVENT) this.announce?.(statusIn(status));
  }
}
