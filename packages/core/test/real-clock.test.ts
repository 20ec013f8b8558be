import { expect, test } from 'vitest';
import { RealClock } from '../src/async/real-clock.js';

// Only the lower bound is checked, which holds however busy the machine is.
test('no delay is cut short, alone or among others', async () => {
  const clock = new RealClock();
  const shortfallNs = async (us) => {
    const startNs = process.hrtime.bigint();
    await clock.delayUs(us);
    return Math.max(0, us * 1000 - Number(process.hrtime.bigint() - startNs));
  };
  const lengths = Array.from({ length: 40 }, (_, i) => 1 + i * 137);
  for (const us of lengths) expect(await shortfallNs(us)).toBe(0);
  expect(await Promise.all(lengths.map(shortfallNs))).toEqual(lengths.map(() => 0));
});
