import type { DtNode } from '@firstlight/devicetree';
import type { Clock, Gpio, Supply } from '../../contracts/handles.js';
import type { Pwm } from '../handles/pwm.js';
import { carryOn, orUndo } from '../../kit/steps.js';
import { BacklightDevice } from './backlight.js';
import { brightnessTable } from './brightness-levels.js';

interface Handles {
  readonly node: DtNode;
  readonly pwm: Pwm;
  readonly power: Supply;
  readonly enable: Gpio;
  readonly clock: Clock;
}

/** `pwm-backlight`. */
export class PwmBacklight extends BacklightDevice {
  static readonly needs = {
    node: 'node',
    pwm: 'pwm',
    power: 'supply:power',
    enable: 'gpio?:enable',
    clock: 'clock',
  };

  protected readonly maxBrightness: number;
  protected brightness: number;
  private readonly levels: readonly number[];
  private readonly fullLevel: number;
  /** "unsure": switching off failed part-way, and is tried again at removal. */
  private state: 'lit' | 'dark' | 'unsure' = 'dark';

  constructor(private readonly io: Handles) {
    super();
    const { levels, initial } = brightnessTable(io.node, io.pwm.periodNs);
    this.levels = levels;
    // Some tables fall, so the last level need not be the largest.
    this.fullLevel = levels.reduce((largest, level) => Math.max(largest, level), 1);
    this.maxBrightness = levels.length - 1;
    this.brightness = initial;
  }

  /** Keeps the state it finds, so that a boot splash does not flicker. */
  async probe(): Promise<void> {
    const { pwm, power, enable } = this.io;
    this.isOn = (await pwm.isRunning()) && (!enable.present || (await enable.get()) === 1);
    await enable.output(this.isOn ? 1 : 0);
    if (!this.isOn) return;
    await power.enable();
    this.state = 'lit';
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.show(0),
      () => this.io.pwm.apply(false, 0),
    );
  }

  protected async show(brightness: number): Promise<void> {
    if (brightness === 0) return this.state === 'dark' ? undefined : this.switchOff();
    const { pwm } = this.io;
    const dutyNs = Number(
      (BigInt(this.levels[brightness] ?? 0) * BigInt(pwm.periodNs)) / BigInt(this.fullLevel),
    );
    await pwm.apply(true, dutyNs);
    if (this.state === 'lit') return;
    await orUndo(
      () => this.switchOn(),
      () => this.switchOff(),
    );
  }

  private async switchOn(): Promise<void> {
    const { power, enable } = this.io;
    await power.enable();
    await this.wait('post-pwm-on-delay-ms');
    await enable.set(1);
    this.state = 'lit';
  }

  private async switchOff(): Promise<void> {
    const { pwm, power, enable } = this.io;
    // A stopped PWM may idle high, so it keeps running unless something else can cut the light.
    const keepsRunning = !power.present && !enable.present;
    this.state = 'unsure';
    await carryOn(
      () => enable.set(0),
      () => this.wait('pwm-off-delay-ms'),
      () => power.release(),
      () => pwm.apply(keepsRunning, 0),
    );
    this.state = 'dark';
  }

  private async wait(property: string): Promise<void> {
    const ms = this.io.node.u32(property);
    if (ms) await this.io.clock.delayMs(ms);
  }
}
