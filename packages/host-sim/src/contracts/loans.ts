import type { Level } from '@firstlight/core';

/** A GPIO line of the chip's own. Levels are physical. */
export interface LentLine {
  /** Undefined while nothing drives it. A change calls `onChange`. */
  readonly level: Level | undefined;
  /** Undefined lets go of it, as an input or an unpowered pin does. */
  drive(level: Level | undefined): void;
}

/** A supply, a PWM channel or a backlight of the chip's own. It starts off. */
export interface LentSwitch {
  set(isOn: boolean): void;
}

/**
 * What the chip lends to other nodes, each under its word in the manifest's `provides`. Ask for all of it in the
 * model's constructor: what is not asked for, other models take for not wired.
 */
export interface ChipLoans {
  /** By its number in the tree. */
  line(number: number): LentLine;
  supply(): LentSwitch;
  /** On means that it runs, at a duty above 0. */
  pwm(channel: number): LentSwitch;
  backlight(): LentSwitch;
}
