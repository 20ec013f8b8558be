// What a driver lends to other nodes. Core calls these as it calls hooks, one at a time, from the end of the probe on.
import type { Level } from './handles.js';

/** What a PWM channel puts out. */
export interface PwmState {
  readonly enabled: boolean;
  readonly periodNs: number;
  readonly dutyNs: number;
  readonly inverted: boolean;
}

/** For `provides: ["gpio"]`. `line` is the number in the tree, and levels are physical. Its lines cannot interrupt. */
export interface GpioProvider {
  /** Makes the line an output at that level, or changes its level. */
  output(line: number, level: Level): Promise<void>;
  input?(line: number): Promise<void>;
  get(line: number): Promise<Level>;
  /** The line's last user has gone. */
  release?(line: number): Promise<void>;
}

/** For `provides: ["pwm"]`. A channel starts switched off. */
export interface PwmProvider {
  apply(channel: number, state: PwmState): Promise<void>;
}

/** For `provides: ["supply"]`. Core counts the users, and calls these for the first and the last. */
export interface SupplyProvider {
  enable(): Promise<void>;
  disable(): Promise<void>;
}
