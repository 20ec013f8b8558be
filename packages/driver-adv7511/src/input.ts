import { type Mode, type ModeRefusal, refreshHz } from '@firstlight/core';
import type { Write } from './registers.js';

/** The side at which video comes in, which is all that the parts of the family differ in. */
export interface Input {
  /** What makes the chip act as if a monitor were plugged in. */
  readonly hotplugOverride: number;
  /** Values of the main map that the maker prescribes without a reason. */
  readonly fixedWrites: readonly Write[];
  modeValid(mode: Mode): ModeRefusal | undefined;
  /** What the main map has to know of the input and the mode. */
  setupWrites(mode: Mode): Write[];
  /** The part of the input that has a register map of its own. */
  readonly receiver?: {
    probe(): Promise<void>;
    attach(): Promise<void>;
    start(mode: Mode): Promise<void>;
    stop(): Promise<void>;
  };
}

/** The chip finds a mode's video code itself, but has to be told of refresh rates up to 30 Hz. */
export function lowRefreshCode(mode: Mode): number {
  const hz = Math.round(refreshHz(mode));
  if (hz <= 24) return 1;
  if (hz === 25) return 2;
  return hz <= 30 ? 3 : 0;
}
