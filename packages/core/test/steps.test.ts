import { pollUntil } from '@firstlight/core';
import { expect, test } from 'vitest';

/** The first question takes longer than the whole limit, as on a busy bus. */
function pollWithSlowStart(answers) {
  let nowUs = 0;
  const clock = { nowUs: () => nowUs, delayUs: async (us) => void (nowUs += us) };
  const ask = async () => {
    nowUs += 5000;
    return answers.shift();
  };
  return pollUntil(clock, ask, { everyUs: 100, timeoutUs: 1000, failure: 'the lock' });
}

test('pollUntil asks once more after the time is up', async () => {
  await expect(pollWithSlowStart([false, true])).resolves.toBeUndefined();
  await expect(pollWithSlowStart([false, false, true])).rejects.toMatchObject({ code: 'chip-timeout' });
});
