import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectRoot } from './support/command.js';

const sourceOf = (name) => join(projectRoot, 'packages', name, 'src');
const packages = readdirSync(join(projectRoot, 'packages')).filter((name) => existsSync(sourceOf(name)));

/** Every import by a file in a folder, of types and by `import()` too, as the two files' paths below `src`. */
function importsOf(name) {
  return readdirSync(sourceOf(name), { recursive: true })
    .filter((file) => file.includes('/') && file.endsWith('.ts'))
    .flatMap((file) => {
      const text = readFileSync(join(sourceOf(name), file), 'utf8');
      const paths = [...text.matchAll(/(?:from |import |import\(\s*)'(\.[^']*\.js)'/g)];
      return paths.map(([, path]) => [file, join(dirname(file), path)]);
    })
    .filter(([, target]) => existsSync(join(sourceOf(name), target.replace(/\.js$/, '.ts'))));
}

/** The two folders, and the two that hold them where their paths part. */
function folderPairs([file, target]) {
  const [from, to] = [file, target].map((path) => dirname(path).split('/'));
  const fork = from.findIndex((part, depth) => part !== to[depth]) + 1;
  const outer = fork > 0 && fork <= to.length ? [[from.slice(0, fork), to.slice(0, fork)]] : [];
  return [[from, to], ...outer].map((pair) => pair.map((parts) => parts.join('/')));
}

/** The imports between folders that lie on a circle. */
function circularImports(imports) {
  const edges = imports.flatMap((pair) =>
    folderPairs(pair).flatMap(([from, to]) => (from === to ? [] : { from, to, name: pair.join(' → ') })),
  );
  const reachedFrom = (folder) => {
    const reached = new Set([folder]);
    for (const each of reached) for (const { from, to } of edges) if (from === each) reached.add(to);
    return reached;
  };
  return [...new Set(edges.filter(({ from, to }) => reachedFrom(to).has(from)).map(({ name }) => name))];
}

test.each([
  ['siblings', ['a/x.ts', 'b/x.js'], ['b/y.ts', 'a/y.js']],
  ['a folder and one within it', ['a/x.ts', 'a/b/x.js'], ['a/b/y.ts', 'a/y.js']],
  ['parts of siblings', ['a/p/x.ts', 'b/p/x.js'], ['b/q/x.ts', 'a/q/x.js']],
  ['three folders', ['a/x.ts', 'b/x.js'], ['b/x.ts', 'c/x.js'], ['c/x.ts', 'a/x.js']],
])('a circle of %s is found', (_, ...imports) => {
  expect(circularImports(imports)).toHaveLength(imports.length);
  expect(circularImports(imports.slice(1))).toEqual([]);
});

test.each(packages)('no two folders of %s import each other', (name) => {
  expect(circularImports(importsOf(name))).toEqual([]);
});

describe.each(['core', 'cli'])('the table of folders of %s', (name) => {
  const page = readFileSync(join(projectRoot, 'docs/architecture.md'), 'utf8');
  const table = page.split('\n\n').find((block) => block.startsWith(`| \`${name}/src\``)) ?? '';
  const order = table
    .split('\n')
    .slice(2)
    .flatMap((row) => [...row.split('|')[1].matchAll(/`([\w/-]+)`/g)].map(([, folder]) => folder));
  const rankOf = (file) => order.findIndex((folder) => file.startsWith(`${folder}/`));

  test('has every folder, and no other', () => {
    const files = readdirSync(sourceOf(name), { recursive: true }).filter((file) => /\/.*\.ts$/.test(file));
    expect(files.filter((file) => rankOf(file) < 0)).toEqual([]);
    expect(order.filter((folder) => !existsSync(join(sourceOf(name), folder)))).toEqual([]);
  });

  test('is the order in which they import', () => {
    const isUpward = ([file, target]) => rankOf(target) < 0 || rankOf(target) > rankOf(file);
    expect(importsOf(name).filter(isUpward)).toEqual([]);
  });
});
