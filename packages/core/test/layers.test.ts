import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const source = fileURLToPath(new URL('../src', import.meta.url));
const LAYERS = [
  'contracts',
  'text',
  'support',
  'modes',
  'edid',
  'wiring',
  'loader',
  'config',
  'topology',
  'registry',
  'devices',
  'chain',
  'board',
];
const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);

test('a folder of core imports only from those before it', () => {
  const files = readdirSync(source, { recursive: true }).filter(
    (file) => file.includes('/') && file.endsWith('.ts'),
  );
  const wrongWay = files.flatMap((file) => {
    const imports = [...readFileSync(join(source, file), 'utf8').matchAll(/from '(\.[^']*)'/g)];
    const targets = imports.map(([, path]) => join(dirname(file), path));
    return targets
      .filter((target) => layerOf(target) < 0 || layerOf(target) > layerOf(file))
      .map((target) => `${file}: ${target}`);
  });
  expect(files.length).toBeGreaterThan(LAYERS.length);
  expect(wrongWay).toEqual([]);
});
