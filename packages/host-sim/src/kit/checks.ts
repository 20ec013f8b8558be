import { formatMode, type Mode } from '@firstlight/core';
import type { SpiSettings } from '@firstlight/core/host';
import type { SimChip } from '../contracts/model.js';

/** Records "short-delay" unless `elapsedUs` is at least `minimumUs`. `what` reads like "reset was released after power". */
export function expectDelay(chip: SimChip, what: string, elapsedUs: number, minimumUs: number): boolean {
  if (elapsedUs >= minimumUs) return true;
  chip.violation('short-delay', `${what}: only ${elapsedUs} µs passed, and the chip needs ${minimumUs} µs`);
  return false;
}

/** Records "wrong-spi-mode" or "spi-too-fast". A chip makes no sense of a transfer for which this is false. */
export function expectSpi(
  chip: SimChip,
  settings: SpiSettings,
  wanted: { mode: number; maxSpeedHz?: number },
): boolean {
  const { mode, speedHz, lsbFirst, chipSelectHigh } = settings;
  if (mode !== wanted.mode || lsbFirst || chipSelectHigh) {
    const seen = `mode ${mode}${lsbFirst ? ', low bit first' : ''}${chipSelectHigh ? ', chip select high' : ''}`;
    chip.violation('wrong-spi-mode', `a transfer came in ${seen}, and the chip needs mode ${wanted.mode}`);
    return false;
  }
  if ((speedHz ?? Infinity) <= (wanted.maxSpeedHz ?? Infinity)) return true;
  chip.violation(
    'spi-too-fast',
    `a transfer came at ${speedHz ?? 'an unlimited number of'} Hz, above ${wanted.maxSpeedHz ?? 0} Hz`,
  );
  return false;
}

/** Whether video of this size arrives. Video of another size is recorded as "wrong-video". */
export function expectVideo(chip: SimChip, size: Pick<Mode, 'hactive' | 'vactive'>): boolean {
  const mode = chip.input?.mode;
  if (!mode) return false;
  if (mode.hactive === size.hactive && mode.vactive === size.vactive) return true;
  chip.violation(
    'wrong-video',
    `${formatMode(mode)} arrives at a display of ${size.hactive}x${size.vactive}`,
  );
  return false;
}
