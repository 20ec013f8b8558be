import { Dcs } from '@firstlight/core';
import type { PixelFormat, SetUpStep } from './description.js';

/** The parameter of command 0x3a. Only its low three bits count on SPI. */
export const FORMAT_CODES: Readonly<Record<PixelFormat, number>> = { rgb565: 0x55, rgb666: 0x66 };

/** Stands for the address mode in use. */
export const ADDRESS_MODE: SetUpStep = { write: [Dcs.setAddressMode] };

/** The registers that decide how pixels are read. Undefined where nobody knows. */
export interface Registers {
  readonly addressMode?: number | undefined;
  readonly format?: PixelFormat | undefined;
  readonly isInverted?: boolean;
}

export function commandOf(step: SetUpStep): number | undefined {
  return 'write' in step ? step.write[0] : undefined;
}

/** What a set-up leaves in them. */
export function registersAfter(steps: readonly SetUpStep[]): Registers {
  const writes = steps.flatMap((step) => ('write' in step ? [step.write] : []));
  const last = (...commands: number[]): readonly number[] =>
    writes.findLast(([command = 0]) => commands.includes(command)) ?? [];
  const [, formatCode = 0] = last(Dcs.setPixelFormat);
  return {
    addressMode: last(Dcs.setAddressMode)[1],
    format: (['rgb565', 'rgb666'] as const).find((format) => ((FORMAT_CODES[format] ^ formatCode) & 7) === 0),
    isInverted: last(Dcs.enterInvertMode, Dcs.exitInvertMode)[0] === Dcs.enterInvertMode,
  };
}
