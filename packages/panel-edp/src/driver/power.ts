import {
  type Aux,
  carryOn,
  type Clock,
  type DtNode,
  FirstlightError,
  type Gpio,
  orUndo,
  type Supply,
} from '@firstlight/core';
import type { DelaysMs } from '../table/entry.js';

/** No known panel takes longer to raise HPD. */
const LONGEST_START_MS = 200;
const HPD_TIMEOUT_MS = 2000;
const HPD_POLL_MS = 1;
const OFF_BETWEEN_TRIES_MS = 500;
/** Of a hook's 10 s, this leaves some for the EDID. */
const TRIES_END_WITHIN_MS = 8000;

export interface PowerWiring {
  readonly node: DtNode;
  readonly power: Supply;
  /** A line that comes on together with the supply. */
  readonly powerLine?: Gpio;
  readonly hpd: Gpio;
  readonly aux: Aux;
  readonly clock: Clock;
}

/** How the end of the panel's start is known. With "transmitter", that waits for HPD by itself, after pre-enable. */
type Sensing = 'time' | 'gpio' | 'aux' | 'transmitter';

export async function waitSince(clock: Clock, sinceUs: number, ms = 0): Promise<void> {
  const leftUs = Math.ceil(sinceUs + ms * 1000 - clock.nowUs());
  if (leftUs > 0) await clock.delayUs(leftUs);
}

/** A panel's supply, up to the point where it answers. */
export class PanelPower {
  onAtUs = 0;
  hpdAtUs = 0;
  private offAtUs = 0;

  constructor(
    private readonly io: PowerWiring,
    private readonly maxTries: number,
  ) {}

  get sensing(): Sensing {
    const { node, hpd, aux } = this.io;
    if (node.has('no-hpd')) return 'time';
    if (hpd.present) return 'gpio';
    if (!aux.present) return 'transmitter';
    return aux.canWaitForHpd ? 'aux' : 'time';
  }

  private get isSwitched(): boolean {
    return this.io.power.present || this.io.powerLine?.present === true;
  }

  async probe(): Promise<void> {
    const { powerLine, hpd, clock } = this.io;
    await powerLine?.output(0);
    if (this.sensing === 'gpio') await hpd.input();
    // A boot loader or an earlier run may have had the panel on until now.
    this.offAtUs = clock.nowUs();
  }

  /** Some panels start only at a later try. */
  async on(delays: DelaysMs): Promise<void> {
    const { clock } = this.io;
    const deadlineUs = clock.nowUs() + TRIES_END_WITHIN_MS * 1000;
    for (let tries = 1, offMs = delays.unprepare ?? 0; ; tries++) {
      if (this.isSwitched) await waitSince(clock, this.offAtUs, offMs);
      const startUs = clock.nowUs();
      if (
        await orUndo(
          () => this.start(delays),
          () => this.off(),
        )
      )
        return;
      await this.off();
      offMs = Math.max(offMs, OFF_BETWEEN_TRIES_MS);
      const nextTryUs = offMs * 1000 + clock.nowUs() - startUs;
      if (tries === this.maxTries || clock.nowUs() + nextTryUs > deadlineUs) throw this.noHpd(delays, tries);
    }
  }

  off(): Promise<void> {
    const { powerLine, power, clock } = this.io;
    return carryOn(
      () => powerLine?.set(0),
      () => power.release(),
      () => (this.offAtUs = clock.nowUs()),
    );
  }

  private async start(delays: DelaysMs): Promise<boolean> {
    const { power, powerLine, clock } = this.io;
    await power.enable();
    await powerLine?.set(1);
    this.onAtUs = clock.nowUs();
    const isUp = await this.waitForHpd(delays);
    this.hpdAtUs = clock.nowUs();
    return isUp;
  }

  private async waitForHpd({ hpdReliable, hpdAbsent = 0 }: DelaysMs): Promise<boolean> {
    const { aux, clock } = this.io;
    const timeoutUs = (hpdAbsent || HPD_TIMEOUT_MS) * 1000;
    const { sensing } = this;
    await waitSince(clock, this.onAtUs, hpdReliable);
    if (sensing === 'gpio') return this.pollHpd(timeoutUs);
    if (sensing === 'aux') return aux.waitForHpd(timeoutUs);
    if (sensing === 'time') await waitSince(clock, this.onAtUs, hpdAbsent || LONGEST_START_MS);
    return true;
  }

  private async pollHpd(timeoutUs: number): Promise<boolean> {
    const { hpd, clock } = this.io;
    const deadlineUs = clock.nowUs() + timeoutUs;
    for (;;) {
      const isLastLook = clock.nowUs() >= deadlineUs;
      if ((await hpd.get()) === 1) return true;
      if (isLastLook) return false;
      await clock.delayMs(HPD_POLL_MS);
    }
  }

  private noHpd({ hpdAbsent = 0 }: DelaysMs, tries: number): FirstlightError {
    const when = `within ${hpdAbsent || HPD_TIMEOUT_MS} ms of power${tries > 1 ? `, in ${tries} tries` : ''}`;
    return new FirstlightError('panel-no-hpd', `the panel's hot-plug line does not rise ${when}`, {
      remedy: `Check the panel's supply and cable${this.sensing === 'gpio' ? ', and hpd-gpios' : ''}. If the line is not wired, give the panel "no-hpd".`,
    });
  }
}
