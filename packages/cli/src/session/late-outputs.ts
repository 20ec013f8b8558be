import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Diagnosis, Output } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import type { Admission } from './admission.js';
import type { Session } from './session.js';

/** What ends by itself as modules load and deferred probes are retried. */
const NOT_THERE_YET = ['no-controller', 'no-device-file', 'no-spi-device', 'no-spidev', 'supply-off'];
/** A new device file belongs to root until udev has applied its rules. */
const MAY_PASS = [...NOT_THERE_YET, 'no-permission'];

/** It counts up whenever a device comes or gets its driver, and is far cheaper to read than the checks are to run. */
const EVENT_COUNTER = '/sys/kernel/uevent_seqnum';
const TICK_MS = 500;
/** Permissions and supplies change without an event, so the checks also run unprompted, ever more rarely. */
const MOST_TICKS_BETWEEN_CHECKS = 120;

/** Lights the outputs whose bus, GPIO controller or supply appears after the start. */
export class LateOutputs {
  private readonly wanted: Set<Output>;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;
  private eventCount: string | undefined;
  private quietTicks = 0;
  private checkAtTick = 0;

  constructor(
    private readonly session: Session,
    private readonly admission: Admission,
    private readonly onProblem: (problem: Diagnosis) => void,
  ) {
    this.wanted = new Set(session.wantedOutputs);
  }

  get awaited(): Output[] {
    return this.session.board.outputs.filter((output) => {
      const obstacles = this.admission.obstaclesOf(output);
      return (
        this.wanted.has(output) &&
        obstacles.length > 0 &&
        obstacles.every(({ code }) => MAY_PASS.includes(code))
      );
    });
  }

  /** Where only a permission is missing from the start, the user has to act, and should get the shell back. */
  get isWorthStaying(): boolean {
    return this.awaited.some((output) =>
      this.admission.obstaclesOf(output).some(({ code }) => NOT_THERE_YET.includes(code)),
    );
  }

  /** No timer runs while nothing is awaited. */
  watch(): void {
    if (this.isStopped || this.timer || this.awaited.length === 0) return;
    this.timer = setTimeout(() => void this.tick(), TICK_MS);
  }

  /** An output that has been switched off meanwhile stays dark when its bus comes. */
  setWanted(outputs: readonly Output[], isWanted: boolean): void {
    for (const output of outputs) this.wanted[isWanted ? 'add' : 'delete'](output);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private async tick(): Promise<void> {
    if (this.isCheckDue()) await this.check().catch((error: unknown) => this.onProblem(diagnosisOf(error)));
    this.timer = undefined;
    this.watch();
  }

  private isCheckDue(): boolean {
    const count = this.readEventCount();
    if (count !== this.eventCount) this.quietTicks = this.checkAtTick = 0;
    this.eventCount = count;
    if (this.quietTicks++ < this.checkAtTick) return false;
    this.checkAtTick += Math.min(this.quietTicks, MOST_TICKS_BETWEEN_CHECKS);
    return true;
  }

  private readEventCount(): string | undefined {
    try {
      return readFileSync(join(this.admission.options.root ?? '/', EVENT_COUNTER), 'latin1');
    } catch {
      return undefined;
    }
  }

  private async check(): Promise<void> {
    const { session, admission, awaited } = this;
    const findings = (): Diagnosis[] => [
      ...awaited.flatMap((output) => admission.obstaclesOf(output)),
      ...admission.warnings,
    ];
    const told = new Set(findings().map(({ message }) => message));
    const arrived = await admission.admit(session.board, awaited);
    for (const finding of findings()) if (!told.has(finding.message)) this.onProblem(finding);
    const toLight = arrived.filter((output) => this.wanted.has(output));
    if (toLight.length > 0 && !this.isStopped) await session.light(toLight);
  }
}
