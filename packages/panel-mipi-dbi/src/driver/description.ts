import type { Level } from '@firstlight/core';

/** A command with its parameters, or a wait. */
export type SetUpStep = { readonly write: readonly number[] } | { readonly delayMs: number };

/** Two bytes a pixel, or three. */
export type PixelFormat = 'rgb565' | 'rgb666';

export const ROTATIONS = [0, 90, 180, 270] as const;
export type Rotation = (typeof ROTATIONS)[number];

/** The parameter of command 0x36 at 0, 90, 180 and 270 degrees. */
export type AddressModes = readonly [number, number, number, number];

/** The most pixels along one side. The largest of these chips has 480. */
export const MAX_SIDE = 1024;

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A module's glass at rotation 0. */
export interface Glass extends Size {
  /** The first column and row of its window. Default: 0. */
  readonly xOffset?: number;
  readonly yOffset?: number;
  readonly widthMm?: number;
  readonly heightMm?: number;
  /** The chip's frame memory, at address mode 0. Default: the smallest usual one that holds the glass. */
  readonly memory?: Size;
}

export type Framing = 'dc-line' | 'nine-bit' | 'shift-registers';

/** What any of the bindings says about one display. */
export interface Description extends Glass {
  readonly framing: Framing;
  /** Another display of the bus may have the same D/C line. */
  readonly mayShareDcLine?: boolean;
  /** The logical level of `reset-gpios` at which the chip runs; undefined to leave the line alone. */
  readonly resetRunsAt: Level | undefined;
  /** Whether to ask the chip if it is running already, as behind a boot splash. */
  readonly asksIfRunning: boolean;
  /** It follows the reset pulse. Command 0x36 without a parameter stands for the address mode in use. */
  readonly setUp: readonly SetUpStep[];
  readonly afterFirstFrame?: readonly SetUpStep[];
  readonly addressModes: AddressModes;
  readonly rotation: Rotation;
  readonly format: PixelFormat;
  readonly isBlueFirst?: boolean;
  /** Whether a black frame goes ahead of the power-down where no light can be switched. */
  readonly endsInBlack: boolean;
  /** Whether pixels wait for the rising edge of `te-gpios`. */
  readonly waitsForTearing?: boolean;
}
