import type { Clock, Gpio } from '@firstlight/core';

/** Two refreshes of the glass. */
const TIMEOUT_US = 33_000;
const POLL_US = 250;

/** Waits for the vertical blank. Without an edge it gives up, since a torn picture is better than none. */
export async function tearingEdge(line: Gpio, clock: Clock): Promise<void> {
  const seen = { edge: false, level: 1 };
  const unwatch = line.canInterrupt ? line.watch((level) => (seen.edge ||= level === 1)) : undefined;
  try {
    for (const endUs = clock.nowUs() + TIMEOUT_US; !seen.edge && clock.nowUs() < endUs;) {
      await clock.delayUs(POLL_US);
      if (unwatch) continue;
      const level = await line.get();
      seen.edge = level > seen.level;
      seen.level = level;
    }
  } finally {
    unwatch?.();
  }
}
