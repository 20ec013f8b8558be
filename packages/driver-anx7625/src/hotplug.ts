import {
  type Clock,
  type ConnectorStatus,
  type DtNode,
  type Gpio,
  orUndo,
  type Tasks,
} from '@firstlight/core';
import { comesUp, HDCP_ON, Register, type Registers } from './registers.js';
import { readSwing } from './wiring.js';

/** In `Register.status`, and for its change in `Register.changes`. */
const HPD = 0x80;
const ALL_ALERTS = 0xff;
const POLLS_PER_WAIT = 100;
const SKIP_AUTHENTICATION = 0x10;
const TELL_FIRMWARE = 0x01;
/** Events that may follow each other before the line counts as stuck. */
const MAX_ROUNDS = 4;
const STUCK_POLL_MS = 1000;

/** The sink's hot-plug line on a chip that has power, and the start of the link that follows its rise. */
export class Hotplug {
  private readonly swings: readonly [Uint8Array, Uint8Array];
  private listener: { announce(status: ConnectorStatus): void; unwatch(): void } | undefined;
  private isPolling = false;
  private lastStatus: ConnectorStatus | undefined;

  constructor(
    node: DtNode,
    private readonly registers: Registers,
    private readonly line: Gpio,
    private readonly clock: Clock,
    private readonly tasks: Tasks,
  ) {
    this.swings = [readSwing(node, 0), readSwing(node, 1)];
  }

  async detect(): Promise<ConnectorStatus> {
    return (await this.registers.read(Register.status)) & HPD ? 'connected' : 'disconnected';
  }

  /** If the line rises in time, the link is started. */
  async waitForSink(timeoutUs: number): Promise<boolean> {
    const { registers } = this;
    const poll = { everyUs: Math.max(1, Math.ceil(timeoutUs / POLLS_PER_WAIT)), timeoutUs };
    if (!(await comesUp(registers, this.clock, [Register.status, HPD], poll))) return false;
    await registers.write(Register.alerts, ALL_ALERTS);
    await registers.write(Register.changes, 0);
    await this.startLink();
    return true;
  }

  async listen(announce: (status: ConnectorStatus) => void): Promise<void> {
    if (!this.line.canInterrupt) return;
    // A line that was raised before anyone watched it has no edge to come.
    if ((await this.line.get()) === 1) this.queueService();
    const unwatch = this.line.watch((level) => {
      if (level === 1) this.queueService();
    });
    this.listener = { announce, unwatch };
  }

  stopListening(): void {
    this.listener?.unwatch();
    this.listener = undefined;
  }

  /** The firmware sends nothing until it is told to go on without HDCP. */
  private async startLink(): Promise<void> {
    const { registers } = this;
    await registers.clear(Register.hdcpControl, HDCP_ON);
    await registers.set(Register.hdcpAuthentication, SKIP_AUTHENTICATION);
    await registers.set(Register.hdcpInterrupt, TELL_FIRMWARE);
    await registers.read(Register.hdcpStatus);
    await registers.writeEach(Register.lane0Swing, this.swings[0]);
    await registers.writeEach(Register.lane1Swing, this.swings[1]);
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
      if (!this.listener || (await this.line.get()) === 0) return;
    }
    this.pollFromNowOn();
  }

  /** A line that stays raised, after a bus error or because another chip shares it, brings no more edges. */
  private pollFromNowOn(): void {
    if (!this.isPolling) this.tasks.repeat('interrupt', STUCK_POLL_MS, () => this.takeEvent());
    this.isPolling = true;
  }

  /** With nobody listening, the chip may have no power. */
  private async takeEvent(): Promise<void> {
    const { registers, listener } = this;
    if (!listener) return;
    await registers.write(Register.alerts, ALL_ALERTS);
    const changes = await registers.read(Register.changes);
    await registers.write(Register.changes, 0);
    if (!(changes & HPD)) return;
    // The edge is spent, so it is passed on even if the chip then stops answering.
    const status = await orUndo(
      () => this.detect(),
      () => listener.announce('unknown'),
    );
    // A chip that reads as all ones would have news at every poll, and the board would never settle.
    if (this.isPolling && status === this.lastStatus) return;
    this.lastStatus = status;
    listener.announce(status);
    if (status === 'connected') await this.startLink();
  }
}
