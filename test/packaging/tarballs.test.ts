import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../../scripts/workspace.js';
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

const PANEL = 'panel-td043mtea1';
const OTHER = 'panel-lb035q02';
const { packageManager } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Each gives a working directory, the command, and a way to install more. */
const LAYOUTS = {
  npm() {
    const cwd = emptyProject();
    return { cwd, command: commandIn(cwd), install: ['npm', 'install'] };
  },
  pnpm() {
    const overrides = Object.fromEntries(
      COMMAND.map((folder) => [`@firstlight/${folder}`, `file:${tarball(folder)}`]),
    );
    const cwd = emptyProject({ pnpm: { overrides } });
    return { cwd, command: commandIn(cwd), install: ['npx', '-y', packageManager, 'add'] };
  },
  'a global prefix'() {
    const prefix = emptyFolder();
    const install = ['npm', 'install', '--global', '--prefix', prefix, '--legacy-peer-deps'];
    return { cwd: emptyFolder(), command: join(prefix, 'bin/firstlight'), install };
  },
};

const installations = new Map();

function installed(layout) {
  const install = async () => {
    const { cwd, command, install } = LAYOUTS[layout]();
    const add = (...folders) => run(cwd, [...install, ...folders.map(tarball)], NO_COMPILER);
    await add(...COMMAND, PANEL);
    for (const folder of [PANEL, OTHER])
      copyFileSync(join(root, 'packages', folder, 'example.dts'), join(cwd, `${folder}.dts`));
    return { cwd, command, add };
  };
  if (!installations.has(layout)) installations.set(layout, install());
  return installations.get(layout);
}

describe.each(Object.keys(LAYOUTS))('the command and one panel, under %s, with no compiler', (layout) => {
  test("light that panel's board, and pass its checks", async () => {
    const { cwd, command } = await installed(layout);
    expect(await expectLights(cwd, command, `${PANEL}.dts`)).toEqual([`@firstlight/${PANEL}`]);
    const { drivers } = JSON.parse(await run(cwd, [command, 'drivers', '--json']));
    expect(drivers.map(({ name }) => name)).toEqual([`@firstlight/${PANEL}`]);
    expect(await run(cwd, [command, 'check-driver', drivers[0].directory])).toContain('All checks passed');
  });

  test('name the package for another chip, and light its board once that is added', async () => {
    const { cwd, command, add } = await installed(layout);
    const board = `${OTHER}.dts`;
    const line = `npm install @firstlight/${OTHER}`;
    expect(JSON.parse(await run(cwd, [command, 'inspect', board, '--json'])).install).toBe(line);
    expect(await run(cwd, [command, 'inspect', board])).toContain(line);
    expect((await attempt(cwd, [command, 'up', board, '--sim', '--once'])).status).toBe(1);
    await add(OTHER);
    expect(await expectLights(cwd, command, board)).toEqual([`@firstlight/${OTHER}`]);
  });
});

describe('in a project', () => {
  let cwd, command;
  beforeAll(async () => {
    ({ cwd, command } = await installed('npm'));
  });

  test('no native addon has been built', () => {
    const files = readdirSync(join(cwd, 'node_modules'), { recursive: true });
    expect(files).toContain('@firstlight/host-linux/package.json');
    expect(files.filter((file) => /(i2c|spi|epoll)\.node$/.test(file))).toEqual([]);
  });

  test('a driver is imported only for a board that has its chip', async () => {
    const folder = join(cwd, 'node_modules/canary');
    const mark = join(cwd, 'imported');
    const firstlight = { api: 1, devices: [{ compatible: ['acme,canary'], role: 'panel' }] };
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'canary', firstlight }));
    writeFileSync(join(folder, 'index.js'), `require('node:fs').writeFileSync(${JSON.stringify(mark)}, '');`);
    const board = readFileSync(join(cwd, `${PANEL}.dts`), 'utf8');
    writeFileSync(join(cwd, 'canary.dts'), board.replace('tpo,td043mtea1', 'acme,canary'));

    await expectLights(cwd, command, `${PANEL}.dts`);
    expect(await run(cwd, [command, 'drivers'])).toContain('canary');
    expect(await run(cwd, [command, 'inspect', 'canary.dts'])).toContain('canary');
    expect(existsSync(mark)).toBe(false);
    await attempt(cwd, [command, 'up', 'canary.dts', '--sim', '--once']);
    expect(existsSync(mark)).toBe(true);
  });

  test('a driver with its own copy of core and of tsyringe works', async () => {
    const folder = 'panel-nl8048hl11';
    const other = emptyProject();
    await run(other, ['npm', 'install', ...['core', 'devicetree', 'host-sim', folder].map(tarball)]);
    const driver = join(other, 'node_modules/@firstlight', folder);
    expect(await expectLights(cwd, command, join(driver, 'example.dts'), '--driver', driver)).toEqual([
      `@firstlight/${folder}`,
    ]);
    expect(await run(cwd, [command, 'check-driver', driver])).toContain('All checks passed');
  });

  test('the program from the docs lights a board', async () => {
    const [, program] = /```js\n(.*?)```/s.exec(readFileSync(join(root, 'docs/library.md'), 'utf8'));
    expect(program).toBe(readFileSync(join(root, 'examples/library/light.js'), 'utf8'));
    writeFileSync(join(cwd, 'light.js'), program);
    expect(await attempt(cwd, ['node', 'light.js', `${PANEL}.dts`])).toEqual({
      status: 0,
      stdout: 'DPI-1 on 800x480@60\n',
      stderr: '',
    });
  });
});

describe.each([
  ['esm', 'mjs'],
  ['cjs', 'cjs'],
])('a program that esbuild has bundled as %s', (format, ending) => {
  const lighting = (options) => `
    import { Board, DriverSet, readDeviceTree } from '@firstlight/core';
    import { SimHost } from '@firstlight/host-sim';
    const board = new Board(readDeviceTree(process.argv[2]), { host: new SimHost(), ${options} });
    void board.up().then(() => (console.log(board.outputs[0].state), board.close()));`;

  async function bundleAndRun(contents, folder) {
    const { cwd } = await installed('npm');
    const outfile = join(folder ?? cwd, `dist/bundle.${ending}`);
    const stdin = { contents, resolveDir: cwd };
    const { warnings } = await build({ stdin, outfile, format, bundle: true, platform: 'node' });
    expect(warnings).toEqual([]);
    return run(emptyFolder(), ['node', outfile, join(cwd, `${PANEL}.dts`)]);
  }

  test('finds the drivers that are installed around it', async () => {
    expect(await bundleAndRun(lighting(''))).toBe('on\n');
  });

  test('needs nothing installed if it brings its drivers along', async () => {
    const driver = `{
      name: json.name, version: json.version, directory: '.', manifest: json.firstlight,
      load: () => import('@firstlight/${PANEL}'), loadModel: () => import('@firstlight/${PANEL}/model'),
    }`;
    const program = `import json from '@firstlight/${PANEL}/package.json';
      ${lighting(`drivers: new DriverSet([${driver}])`)}`;
    expect(await bundleAndRun(program, emptyFolder())).toBe('on\n');
  });
});
