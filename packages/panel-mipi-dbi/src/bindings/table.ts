import { FirstlightError } from '@firstlight/core';
import type { SetUpStep } from '../driver/description.js';

/** Steps parted by semicolons: a command and its parameters in hexadecimal, or `wait` and decimal milliseconds. */
export function steps(table: string): SetUpStep[] {
  return table.split(';').map((entry) => {
    const words = entry.trim().split(/\s+/);
    return words[0] === 'wait'
      ? { delayMs: Number(words[1]) }
      : { write: words.map((word) => parseInt(word, 16)) };
  });
}

/** Without the pin's reset before it, the chip may have been awake, and then takes longer. */
export function softReset(followsResetPulse: boolean): SetUpStep[] {
  return steps(`01; wait ${followsResetPulse ? 5 : 120}`);
}

/** The entry of the compatible that matched. */
export function entryFor<T>(table: Readonly<Record<string, T>>, compatible: string): T {
  const entry = table[compatible];
  if (entry === undefined)
    throw new FirstlightError('bad-driver', `the driver does not know "${compatible}"`);
  return entry;
}
