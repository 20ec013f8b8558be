import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mayBeWithin } from '../src/text/letters.js';
import { editDistance } from '../src/text/suggest.js';

it('never rules out a pair of names that is within the distance', () => {
  const name = fc.string({ unit: fc.constantFrom(...'abcdq1-,'), maxLength: 6 });
  fc.assert(
    fc.property(name, name, (a, b) => mayBeWithin(a, b, editDistance(a, b, 6))),
    { seed: 1, numRuns: 2000 },
  );
});

it('rules out names of other letters', () => {
  expect(mayBeWithin('enable', 'status', 2)).toBe(false);
});
