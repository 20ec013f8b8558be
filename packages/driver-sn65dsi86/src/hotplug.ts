import { type ConnectorStatus, type Gpio, orUndo, type RegisterMap, type Tasks } from '@firstlight/core';
import { Hpd, Register } from './registers.js';

const PLUGGED = 0x02;
const PULLED = 0x04;
/** Events that may follow each other before the line counts as stuck. */
const MAX_ROUNDS = 4;
const STUCK_POLL_MS = 1000;

type Listener = (status: ConnectorStatus) => Promise<void>;

/** A socket's cable, and the interrupt that tells of its changes, on a chip that has power. */
export class Hotplug {
  private listening: { readonly listener: Listener; unwatch(): void } | undefined;
  private isPolling = false;

  constructor(
    private readonly registers: RegisterMap,
    private readonly line: Gpio,
    private readonly tasks: Tasks,
  ) {}

  async detect(): Promise<ConnectorStatus> {
    return (await this.registers.read(Register.hpd)) & Hpd.level ? 'connected' : 'disconnected';
  }

  async listen(listener: Listener): Promise<void> {
    if (!this.line.canInterrupt) return;
    await this.registers.update(Register.hpdInterrupts, PLUGGED | PULLED, PLUGGED | PULLED);
    // A line that was raised before anyone watched it has no edge to come.
    if ((await this.line.get()) === 1) this.queueService();
    const unwatch = this.line.watch((level) => {
      if (level === 1) this.queueService();
    });
    this.listening = { listener, unwatch };
  }

  async stopListening(): Promise<void> {
    if (!this.listening) return;
    this.listening.unwatch();
    this.listening = undefined;
    await this.registers.update(Register.hpdInterrupts, PLUGGED | PULLED, 0);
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
      await this.takeEvents();
      if (!this.listening || (await this.line.get()) === 0) return;
    }
    this.pollFromNowOn();
  }

  /** A line that stays raised, after a bus error or because another chip shares it, brings no more edges. */
  private pollFromNowOn(): void {
    if (!this.isPolling) this.tasks.repeat('interrupt', STUCK_POLL_MS, () => this.takeEvents());
    this.isPolling = true;
  }

  /** With nobody listening, the chip may have no power. */
  private async takeEvents(): Promise<void> {
    const { listening } = this;
    if (!listening) return;
    const all = await this.registers.read(Register.hpdEvents);
    if (all !== 0) await this.registers.write(Register.hpdEvents, all);
    const events = all & (PLUGGED | PULLED);
    if (events === PLUGGED) await listening.listener('connected');
    else if (events === PULLED) await listening.listener('disconnected');
    else if (events !== 0) await listening.listener(await this.detect());
  }
}
