import { expect, test } from 'vitest';
import { parseArguments } from '../src/shell/arguments.js';

const OPTIONS = {
  out: { value: 'FILE', short: 'o' },
  include: { value: 'DIR', short: 'I', repeatable: true },
  symbols: { short: '@' },
};
const parse = (line) => parseArguments(line.split(' '), OPTIONS);

test.each([
  ['a -o x b', { out: 'x' }, ['a', 'b']],
  ['--out=-x=y -@', { out: '-x=y', symbols: true }, []],
  ['-Ia -I b --include c', { include: ['a', 'b', 'c'] }, []],
  ['-o - a -- -b --out', { out: '-' }, ['a', '-b', '--out']],
])('%s', (line, values, operands) => {
  expect(parse(line)).toEqual({
    values: { out: undefined, include: [], symbols: false, ...values },
    operands,
  });
});

test.each([
  ['-o', 'needs a value'],
  ['--out=', 'needs a value'],
  ['-o -@', 'needs a value'],
  ['--symbols=1', 'takes no value'],
  ['-o a -o b', 'given twice'],
  ['--inclde x', 'Did you mean --include?'],
  ['--constructor', 'unknown option'],
])('%s is refused', (line, why) => {
  expect(() => parse(line)).toThrow(why);
});
