import { carryOn, type Control, CountedPower, type Driver, orUndo } from '@firstlight/core';
import type { DelaysMs } from '../table/entry.js';
import { AuxBacklight } from './aux-backlight.js';
import type { LcdHandles } from './handles.js';
import { PanelPower, waitSince } from './power.js';

const MAX_TRIES = 5;
const LINGER_MS = 1000;

/** The power sequence of an eDP panel with a backlight. */
export abstract class Lcd implements Driver {
  protected abstract delaysMs: DelaysMs;
  private readonly supply: PanelPower;
  private readonly power: CountedPower;
  private readonly auxBacklight: AuxBacklight | undefined;

  constructor(protected readonly io: LcdHandles) {
    this.supply = new PanelPower({ ...io, powerLine: io.enable }, MAX_TRIES);
    this.power = new CountedPower(io.tasks, {
      on: () => this.supply.on(this.delaysMs),
      off: () => this.supply.off(),
      lingerMs: LINGER_MS,
    });
    this.auxBacklight =
      io.aux.present && !io.backlight.present ? new AuxBacklight(io.aux, io.log) : undefined;
  }

  get controls(): Record<string, Control> {
    return this.auxBacklight?.controls ?? {};
  }

  probe(): Promise<void> {
    return this.supply.probe();
  }

  async preEnable(): Promise<void> {
    await this.power.hold();
    await this.auxBacklight?.find();
  }

  async enable(): Promise<void> {
    const { clock, backlight } = this.io;
    const { enable, prepareToEnable, poweredOnToEnable } = this.delaysMs;
    const videoAtUs = clock.nowUs();
    // A transmitter that waits for HPD by itself does not say when that came: at the latest just now.
    const hpdAtUs = this.supply.sensing === 'transmitter' ? videoAtUs : this.supply.hpdAtUs;
    await waitSince(clock, videoAtUs, enable);
    await waitSince(clock, hpdAtUs, prepareToEnable);
    await waitSince(clock, this.supply.onAtUs, poweredOnToEnable);
    await orUndo(
      () => (this.auxBacklight ?? backlight).enable(),
      // It may have flashed up.
      () => this.waitInTheDark(),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => (this.auxBacklight ?? this.io.backlight).disable(),
      () => this.waitInTheDark(),
    );
  }

  postDisable(): Promise<void> {
    return this.power.release({ linger: false });
  }

  /** The panel stays on for a while after it, in case the output comes up next. */
  protected ask<T>(question: () => Promise<T>): Promise<T> {
    return this.power.during(async () => {
      const answer = await question();
      await this.auxBacklight?.find();
      return answer;
    });
  }

  private waitInTheDark(): Promise<void> {
    const { clock } = this.io;
    return waitSince(clock, clock.nowUs(), this.delaysMs.disable);
  }
}
