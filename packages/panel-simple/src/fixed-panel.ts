import {
  type Backlight,
  carryOn,
  type Clock,
  type DisplayInfo,
  type Driver,
  type Gpio,
  type Mode,
  orUndo,
  type Supply,
} from '@firstlight/core';
import type { Description } from './description.js';

export interface PanelHandles {
  readonly power: Supply;
  readonly enable: Gpio;
  readonly backlight: Backlight;
  readonly clock: Clock;
}

/** The power sequence of a panel without a control bus. */
export abstract class FixedPanel implements Driver {
  readonly display: DisplayInfo;
  readonly allowsInterlace: boolean;
  private offSinceUs = 0;

  constructor(
    private readonly description: Description,
    private readonly handles: PanelHandles,
  ) {
    this.display = description.display;
    this.allowsInterlace = description.modes.some(({ interlaced }) => interlaced);
  }

  async probe(): Promise<void> {
    await this.handles.enable.output(0);
    // A boot loader or an earlier run may have had the panel on until now.
    this.offSinceUs = this.handles.clock.nowUs();
  }

  modes(): Promise<readonly Mode[]> {
    return Promise.resolve(this.description.modes);
  }

  async preEnable(): Promise<void> {
    const { power, enable, clock } = this.handles;
    if (power.held) return;
    const offForMs = (clock.nowUs() - this.offSinceUs) / 1000;
    await this.wait((this.description.delaysMs?.unprepare ?? 0) - offForMs);
    await power.enable();
    await orUndo(
      async () => {
        await enable.set(1);
        await this.wait(this.description.delaysMs?.prepare);
      },
      () => this.postDisable(),
    );
  }

  async enable(): Promise<void> {
    await this.wait(this.description.delaysMs?.enable);
    await this.handles.backlight.enable();
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.handles.backlight.disable(),
      () => this.wait(this.description.delaysMs?.disable),
    );
  }

  postDisable(): Promise<void> {
    const { power, enable, clock } = this.handles;
    return carryOn(
      () => enable.set(0),
      () => power.release(),
      () => (this.offSinceUs = clock.nowUs()),
    );
  }

  /** Powers the panel for the length of `work`, unless it has power already. */
  protected async whilePowered<T>(work: () => Promise<T>): Promise<T> {
    if (this.handles.power.held) return work();
    await this.preEnable();
    const result = await orUndo(work, () => this.postDisable());
    await this.postDisable();
    return result;
  }

  private async wait(ms = 0): Promise<void> {
    if (ms > 0) await this.handles.clock.delayMs(ms);
  }
}
