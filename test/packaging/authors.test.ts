import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { BUSES, KINDS } from '../../packages/cli/src/commands/create-driver/chip.js';
import {
  attempt,
  COMMAND,
  commandIn,
  emptyFolder,
  emptyProject,
  expectLights,
  NO_COMPILER,
  run,
  tarball,
} from './support.js';

const project = emptyProject();
const command = commandIn(project);

beforeAll(async () => {
  await run(project, ['npm', 'install', ...COMMAND.map(tarball)], NO_COMPILER);
});

/** Writes a package away from the project, and follows the next steps that are printed. */
async function create(compatible, kind, bus, ...more) {
  const folder = join(emptyFolder(), 'my driver');
  const args = [
    'create-driver',
    folder,
    '--compatible',
    compatible,
    '--kind',
    kind,
    '--bus',
    bus,
    '--json',
    ...more,
  ];
  const { package: name, next } = JSON.parse(await run(project, [command, ...args]));
  const script = ['set -e', 'firstlight() { "$0" "$@"; }', ...next].join('\n');
  const output = await run(project, ['sh', '-c', script, command]);
  expect(output).toMatch(/pass [1-9].*fail 0.*All checks passed/s);
  expect(output).not.toContain('warning');
  return { folder, name };
}

test.each([...KINDS.flatMap((kind) => BUSES.map((bus) => [kind, bus, []])), ['panel', 'dsi', ['--class']]])(
  'a TypeScript %s on %s %j builds and passes as it is, and lights its example unpacked',
  async (kind, bus, flags) => {
    const { folder, name } = await create('acme,x1', kind, bus, ...flags);
    expect(await expectLights(project, command, join(folder, 'example.dts'), '--driver', folder)).toEqual([
      name,
    ]);
  },
);

describe.each([
  ['TypeScript', ['acme,typed', 'panel', 'spi']],
  ['JavaScript', ['acme,plain', 'bridge', 'i2c', '--js']],
])('a %s driver', (_, args) => {
  test('is packed, installed beside the command, discovered, and lights its example', async () => {
    const { folder, name } = await create(...args);
    const unknown = JSON.parse(
      await run(project, [command, 'inspect', join(folder, 'example.dts'), '--json']),
    );
    expect(JSON.stringify(unknown)).toContain('no-driver');

    await run(folder, ['npm', 'pack']);
    await run(project, ['npm', 'install', join(folder, `${name}-0.1.0.tgz`)], NO_COMPILER);
    expect(await expectLights(project, command, `node_modules/${name}/example.dts`)).toEqual([name]);
  });
});

test('a mistake in a TypeScript driver fails its own test, and is placed in its source', async () => {
  const { folder } = await create('acme,wrong', 'panel', 'i2c', '--class');
  const file = join(folder, 'src/index.ts');
  const lines = readFileSync(file, 'utf8').replace('this.vdd.disable()', 'undefined').split('\n');
  writeFileSync(file, lines.join('\n'));
  const place = `src/index.ts:${lines.findIndex((line) => line.includes('vdd.enable()')) + 1}`;
  const failure = { status: 1, stdout: expect.stringContaining(place) };
  expect(await attempt(folder, ['npm', 'test'])).toMatchObject(failure);
  expect(await attempt(project, [command, 'check-driver', folder])).toMatchObject(failure);
});
