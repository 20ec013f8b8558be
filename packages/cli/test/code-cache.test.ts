import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, scratchFolder } from '../../../test/support/command.js';

function install() {
  const scope = join(scratchFolder(), 'node_modules/@firstlight');
  for (const name of ['cli', 'core', 'devicetree', 'host-linux']) {
    for (const part of ['package.json', 'dist']) {
      cpSync(join(projectRoot, 'packages', name, part), join(scope, name, part), {
        recursive: true,
        filter: (path) => !path.endsWith('.code-cache'),
      });
    }
  }
  const dist = join(scope, 'cli/dist');
  const args = [join(dist, 'bin.cjs'), 'inspect', join(projectRoot, 'examples/handheld.dts')];
  return {
    dist,
    caches: () => readdirSync(dist).filter((name) => name.endsWith('.code-cache')),
    inspect: (env = {}) =>
      spawnSync(process.execPath, args, { encoding: 'utf8', env: { ...process.env, ...env } }).stdout,
  };
}

test('the first run leaves a cache, which later runs use as it is', () => {
  const { dist, caches, inspect } = install();
  const first = inspect({ NODE_DISABLE_COMPILE_CACHE: '1' });
  expect([first.includes('HDMI-A-1'), caches()]).toEqual([true, []]);
  expect(inspect()).toBe(first);
  const file = join(dist, caches()[0]);
  const marked = Buffer.concat([readFileSync(file), Buffer.alloc(8)]);
  writeFileSync(file, marked);
  expect(inspect()).toBe(first);
  expect(readFileSync(file).equals(marked)).toBe(true);
});

test.each([
  ['emptied', () => ''],
  ['cut short', (bytes) => bytes.subarray(0, bytes.length >> 1)],
  ['zeroed', (bytes) => bytes.fill(0)],
])('a cache that is %s is replaced', (_, damage) => {
  const { dist, caches, inspect } = install();
  const first = inspect();
  const file = join(dist, caches()[0]);
  const damaged = Buffer.from(damage(readFileSync(file)));
  writeFileSync(file, damaged);
  expect(inspect()).toBe(first);
  expect(readFileSync(file).equals(damaged)).toBe(false);
});

test('an edit of the bundle takes effect, even one that keeps its length', () => {
  const { dist, caches, inspect } = install();
  inspect();
  const bundle = join(dist, 'bundle.cjs');
  writeFileSync(bundle, readFileSync(bundle, 'utf8').replaceAll('"kernel"', '"KERNEL"'));
  expect(inspect()).toContain('KERNEL');
  expect(caches()).toHaveLength(1);
});
