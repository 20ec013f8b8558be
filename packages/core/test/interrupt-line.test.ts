import { expect, test } from 'vitest';
import { InterruptLine } from '../src/kit/interrupt.js';

/** A chip with `pending` events, which holds the line up until all are taken. */
async function claimed({ pending = 0, canInterrupt = true, fails = false } = {}) {
  const chip = { pending, taken: 0, queue: [], polls: [], edge: undefined };
  const line = {
    canInterrupt,
    input: async () => {},
    get: async () => (chip.pending > 0 ? 1 : 0),
    watch: (listener) => (chip.edge = listener),
  };
  const tasks = {
    start: (_, work) => chip.queue.push(work),
    repeat: (_, everyMs) => chip.polls.push(everyMs),
  };
  await new InterruptLine(line, tasks, async () => {
    if (fails) throw new Error('no answer');
    chip.pending--;
    chip.taken++;
  }).claim();
  return chip;
}

test('serves a line that was raised before it was claimed, until it falls', async () => {
  const chip = await claimed({ pending: 4 });
  await chip.queue[0]();
  expect(chip).toMatchObject({ taken: 4, polls: [] });
});

test('leaves the chip alone if a hook has taken the event meanwhile', async () => {
  const chip = await claimed();
  chip.edge(1);
  chip.edge(0);
  expect(chip.queue).toHaveLength(1);
  await chip.queue[0]();
  expect(chip.taken).toBe(0);
});

test('starts one poll for a line that stays raised', async () => {
  const chip = await claimed({ pending: Infinity });
  await chip.queue[0]();
  await chip.queue[0]();
  expect(chip.polls).toEqual([1000]);
});

test('reports a failure, and polls after it', async () => {
  const chip = await claimed({ pending: 1, fails: true });
  await expect(chip.queue[0]()).rejects.toThrow('no answer');
  expect(chip.polls).toEqual([1000]);
});

test('does not watch a line that cannot interrupt', async () => {
  expect(await claimed({ pending: 1, canInterrupt: false })).toMatchObject({ edge: undefined, queue: [] });
});
