import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../src/clock/virtual-clock.js';

test('delays end in the order of their times, each exactly on time, and equal ones as they were set', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(20), { maxLength: 60 }), async (hours) => {
      const clock = new VirtualClock();
      const ended = [];
      await Promise.all(
        hours.map((hour, i) =>
          clock.delayUs(hour * 3.6e9).then(() => ended.push([clock.nowUs() / 3.6e9, i])),
        ),
      );
      expect(ended).toEqual(hours.map((hour, i) => [hour, i]).sort(([a], [b]) => a - b));
    }),
    { seed: 1 },
  );
});

test('a scheduled timer fires as time passes it, but does not move time by itself', async () => {
  const clock = new VirtualClock();
  const fired = [];
  const cancels = [5e9, 7e9, 20e9].map((us) => clock.schedule(us, () => fired.push(clock.nowUs())));
  cancels[1]();
  await clock.delayUs(10e9);
  for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
  expect([fired, clock.nowUs()]).toEqual([[5e9], 10e9]);
  cancels[2]();
});

test('with nothing else to do, a scheduled timer is waited for in real time', async () => {
  const clock = new VirtualClock();
  await new Promise((resolve) => clock.schedule(2000, resolve));
  expect(clock.nowUs()).toBe(2000);
});
