import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root, workspacePackages } from '../../scripts/workspace.js';
import { attempt, commandIn, emptyFolder, emptyProject, expectLights, NO_COMPILER, run } from './support.js';

// npm clones the repository, so these try what has been committed.
const REPOSITORY = `git+${pathToFileURL(root).href.replace(/\/$/, '')}`;

test('an install from git gives a command with every driver, a library, and a way to write a new driver', async () => {
  const project = emptyProject();
  const command = commandIn(project);
  await run(project, ['npm', 'install', REPOSITORY]);
  await expectLights(project, command, 'node_modules/firstlight/examples/handheld.dts');
  const { drivers } = JSON.parse(await run(project, [command, 'drivers', '--json']));
  expect(drivers).toHaveLength(workspacePackages().filter(({ json }) => json.firstlight).length);

  const program = readFileSync(join(root, 'examples/library/light.js'), 'utf8');
  writeFileSync(join(project, 'light.js'), program.replaceAll('@firstlight/', 'firstlight/'));
  expect(await run(project, ['node', 'light.js', 'node_modules/firstlight/examples/handheld.dts'])).toMatch(
    /^DPI-1 on .*\nHDMI-A-1 on /,
  );
  writeFileSync(
    join(project, 'typed.ts'),
    "import { isError } from 'firstlight/core/host';\nexport const is: boolean = isError({ code: 'a', message: 'b' });",
  );
  const tsc = [join(root, 'node_modules/.bin/tsc'), '--noEmit', '--strict', '--skipLibCheck'];
  await run(project, [...tsc, '--module', 'nodenext', 'typed.ts']);

  await run(project, [
    command,
    'create-driver',
    'mine',
    '--compatible',
    'acme,x1',
    '--kind',
    'panel',
    '--bus',
    'spi',
  ]);
  await run(join(project, 'mine'), ['sh', '-c', 'npm install && npm test']);
  await expectLights(project, command, 'mine/example.dts', '--driver', 'mine');
});

test('a global install from git works with --install-links, also with no compiler', async () => {
  const [prefix, cwd] = [emptyFolder(), emptyFolder()];
  await run(
    cwd,
    ['npm', 'install', '--global', '--prefix', prefix, '--install-links', REPOSITORY],
    NO_COMPILER,
  );
  const board = join(prefix, 'lib/node_modules/firstlight/examples/handheld.dts');
  await expectLights(cwd, join(prefix, 'bin/firstlight'), board);
});

test('a global install from git without that flag says so, instead of leaving a dead link', async () => {
  const prefix = emptyFolder();
  const { status, stderr } = await attempt(emptyFolder(), [
    'npm',
    'install',
    '--global',
    '--prefix',
    prefix,
    REPOSITORY,
  ]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('add --install-links')]);
  expect(existsSync(join(prefix, 'bin/firstlight'))).toBe(false);
});
