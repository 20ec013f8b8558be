import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as devicetree from '../src/index.js';

const readme = readFileSync(new URL('../README.md', import.meta.url), 'utf8');

test("the README's example prints what it says", () => {
  const [, names, example] = /```js\nimport (\{.*?\}).*?;\n(.*?)```/s.exec(readme);
  const printed = [];
  new Function(names, 'console', example)(devicetree, { log: (line) => printed.push(line) });
  expect(printed).toEqual([/\/\/ (.*)/.exec(example)[1]]);
});

test('the README names every export', () => {
  expect(Object.keys(devicetree).filter((name) => !readme.includes(`\`${name}`))).toEqual([]);
});
