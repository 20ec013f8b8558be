import {
  carryOn,
  type CountedPower,
  FirstlightError,
  type GpioProvider,
  type Level,
  orUndo,
  type PwmProvider,
  type PwmState,
  type RegisterMap,
} from '@firstlight/core';
import { Register, word } from './registers.js';

const PINS = 4;
const PWM_PIN = 4;
const Use = { input: 0, output: 1, pwm: 2 } as const;
const PWM_ON = 0x02;
const PWM_INVERTED = 0x01;
const NS_PER_S = 1_000_000_000n;
const MAX_DIVIDER = 255n;
const MAX_STEPS = 0x10000n;

function least(a: bigint, b: bigint): bigint {
  return a < b ? a : b;
}

/** A period that is too long becomes the longest, with the same share of it on. */
function pwmSetting(
  { periodNs, dutyNs }: PwmState,
  referenceHz: number,
): Record<'divider' | 'scale' | 'duty', number> {
  const [period, duty, hz] = [periodNs, dutyNs, referenceHz].map((n) => BigInt(Math.round(n))) as [
    bigint,
    bigint,
    bigint,
  ];
  if (period * hz < 2n * NS_PER_S) {
    throw new FirstlightError(
      'bad-property',
      `a PWM period of ${periodNs} ns is too short for the chip's clock`,
      {
        remedy: 'The cell after the bridge in pwms is the period in nanoseconds, such as 1000000.',
      },
    );
  }
  const divider = least((period * hz + NS_PER_S * MAX_STEPS - 1n) / (NS_PER_S * MAX_STEPS), MAX_DIVIDER);
  const steps = (period * hz) / (NS_PER_S * divider);
  const scale = least(steps, MAX_STEPS) - 1n;
  const stepsOn = steps > MAX_STEPS ? (duty * MAX_STEPS) / period : (duty * hz) / (NS_PER_S * divider);
  return { divider: Number(divider), scale: Number(scale), duty: Number(least(stepsOn, scale)) };
}

function pin4Taken(): FirstlightError {
  return new FirstlightError('gpio-conflict', `pin ${PWM_PIN} is named both as a GPIO and as the PWM`, {
    remedy: 'It can be only one of them. Check the schematic.',
  });
}

/** The four pins, numbered from 1, and the PWM on the last. The chip keeps its power while any of them drives. */
export class Pins implements GpioProvider, PwmProvider {
  /** By pin: the level of an output, or undefined for an input. */
  private readonly claimed = new Map<number, Level | undefined>();
  /** Those that the chip has been told to drive, since its power was last let go. */
  private readonly driven = new Set<number>();
  private pwm: PwmState | undefined;
  private isPwmRunning = false;
  private holdsPower = false;
  private isAsleep = false;

  /** `pwmClockHz` is undefined while a chip without a reference clock has no DSI clock. */
  constructor(
    private readonly registers: RegisterMap,
    private readonly power: CountedPower,
    private readonly pwmClockHz: () => number | undefined,
  ) {}

  async output(pin: number, level: Level): Promise<void> {
    this.assertGpio(pin);
    if (!this.isAsleep) await this.change(() => this.drive(pin, level));
    this.claimed.set(pin, level);
  }

  async input(pin: number): Promise<void> {
    this.assertGpio(pin);
    await this.release(pin);
    this.claimed.set(pin, undefined);
  }

  async get(pin: number): Promise<Level> {
    this.assertGpio(pin);
    const levels = await this.power.during(() => this.registers.read(Register.pinLevels));
    return levels & (0x10 << (pin - 1)) ? 1 : 0;
  }

  async release(pin: number): Promise<void> {
    const wasDriven = this.driven.delete(pin);
    this.claimed.delete(pin);
    await carryOn(
      () => (wasDriven ? this.setUse(pin, Use.input) : undefined),
      () => this.settle(),
    );
  }

  async apply(_channel: number, state: PwmState): Promise<void> {
    if (!state.enabled) {
      this.pwm = undefined;
      return this.stopPwm(state.inverted);
    }
    if (this.claimed.has(PWM_PIN)) throw pin4Taken();
    await this.runPwm(state);
    this.pwm = state;
  }

  /** Starts a PWM that has been waiting for its clock. */
  async followClock(): Promise<void> {
    if (this.pwm) await this.runPwm(this.pwm);
  }

  /** What drives now does so again after `wake`. */
  sleep(): Promise<void> {
    this.isAsleep = true;
    return carryOn(
      () => this.stopPwm(this.pwm?.inverted ?? false, { linger: false }),
      () => this.settle({ linger: false }),
    );
  }

  async wake(): Promise<void> {
    this.isAsleep = false;
    for (const [pin, level] of this.claimed)
      if (level !== undefined) await this.change(() => this.drive(pin, level));
    await this.followClock();
  }

  private assertGpio(pin: number): void {
    if (pin === PWM_PIN && this.pwm) throw pin4Taken();
    if (pin >= 1 && pin <= PINS) return;
    throw new FirstlightError('impossible-line', `the chip has no pin ${pin}`, {
      remedy: `Its pins are numbered from 1 to ${PINS}.`,
    });
  }

  /** The level goes first, so that the pin does not glitch. */
  private async drive(pin: number, level: Level): Promise<void> {
    await this.registers.update(Register.pinLevels, 1 << (pin - 1), level << (pin - 1));
    if (!this.driven.has(pin)) await this.setUse(pin, Use.output);
    this.driven.add(pin);
  }

  private setUse(pin: number, use: number): Promise<void> {
    const shift = 2 * (pin - 1);
    return this.registers.update(Register.pinFunctions, 3 << shift, use << shift);
  }

  private async runPwm(state: PwmState): Promise<void> {
    const { registers } = this;
    const hz = this.pwmClockHz();
    if (hz === undefined || this.isAsleep) return;
    const { divider, scale, duty } = pwmSetting(state, hz);
    await this.change(async () => {
      if (!this.isPwmRunning) await this.setUse(PWM_PIN, Use.pwm);
      await registers.write(Register.pwmDivider, divider);
      await registers.write(Register.pwmScale16, ...word(scale));
      await registers.write(Register.pwmDuty16, ...word(duty));
      await registers.write(Register.pwmControl, PWM_ON | (state.inverted ? PWM_INVERTED : 0));
    });
    this.isPwmRunning = true;
  }

  /** If the chip does not hear it, the loss of its power ends the PWM. */
  private async stopPwm(inverted: boolean, options = { linger: true }): Promise<void> {
    if (!this.isPwmRunning) return;
    this.isPwmRunning = false;
    await orUndo(
      () => this.registers.write(Register.pwmControl, inverted ? PWM_INVERTED : 0),
      () => this.settle({ linger: false }),
    );
    await this.settle(options);
  }

  private async change(work: () => Promise<void>): Promise<void> {
    if (!this.holdsPower) await this.power.hold();
    this.holdsPower = true;
    await orUndo(work, () => this.settle({ linger: false }));
  }

  /** Lets go of the power once nothing drives. */
  private async settle(options = { linger: true }): Promise<void> {
    if (!this.holdsPower || (!this.isAsleep && (this.driven.size > 0 || this.isPwmRunning))) return;
    this.holdsPower = false;
    this.driven.clear();
    await this.power.release(options);
  }
}
