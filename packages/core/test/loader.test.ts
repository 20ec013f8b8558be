import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseDts } from '@firstlight/devicetree';
import { buildSync } from 'esbuild';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { discoverDrivers } from '../src/plan/loader/discover.js';
import { DriverSet } from '../src/plan/loader/drivers.js';
import { readDriverPackage } from '../src/plan/loader/package.js';
import { fakePackage, nodeWith } from './topology-boards.js';

let root: string;
beforeEach(() => {
  root = realpathSync(mkdtempSync(join(tmpdir(), 'firstlight-loader-')));
});
afterEach(() => rmSync(root, { recursive: true }));

function write(path: string, content: string | Uint8Array) {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), content);
}

const manifest = (device = {}) => ({
  api: 1,
  devices: [{ compatible: ['acme,chip'], role: 'bridge', ...device }],
});

function writePackage(
  folder: string,
  json = {},
  files: Record<string, string> = { 'index.js': 'export default 1;' },
) {
  const name = folder.split('node_modules/').at(-1);
  write(
    `${folder}/package.json`,
    JSON.stringify({ name, version: '1.2.3', type: 'module', firstlight: manifest(), ...json }),
  );
  for (const [file, content] of Object.entries(files)) write(`${folder}/${file}`, content);
  return join(root, folder);
}

const discover = (options = {}) => discoverDrivers({ searchFrom: [root], ...options });
const names = (drivers: DriverSet) => drivers.packages.map(({ name }) => name);

describe('discovery', () => {
  it('passes over a package.json that is a pipe', () => {
    writePackage('node_modules/sound');
    mkdirSync(join(root, 'node_modules/pipe'));
    execFileSync('mkfifo', [join(root, 'node_modules/pipe/package.json')]);
    expect(names(discover())).toEqual(['sound']);
  });

  it('finds scoped and plain packages above a folder, nearest first, and imports none', () => {
    const marker = join(root, 'imported');
    const files = {
      'index.js': `import { writeFileSync } from 'node:fs'; writeFileSync(${JSON.stringify(marker)}, '');`,
    };
    writePackage('node_modules/@acme/far', {}, files);
    writePackage('node_modules/both', { version: '1.0.0' }, files);
    writePackage('app/node_modules/both', { version: '2.0.0' }, files);
    writePackage('node_modules/library', { firstlight: undefined, bin: { firstlight: 'x.js' } });
    write('node_modules/not-json/package.json', '{');
    write('node_modules/a-file', '');
    mkdirSync(join(root, 'app/node_modules/@acme/far'), { recursive: true });
    const drivers = discover({ searchFrom: [join(root, 'app/src')] });
    drivers.match(nodeWith('acme,chip'));
    expect(drivers.packages.map(({ name, version }) => `${name} ${version}`)).toEqual([
      'both 2.0.0',
      '@acme/far 1.2.3',
    ]);
    expect([drivers.problems, existsSync(marker)]).toEqual([[], false]);
  });

  it("loads a package from pnpm's store, beside its dependencies", async () => {
    const store = 'node_modules/.pnpm/chip@1/node_modules';
    const real = writePackage(`${store}/chip`, {}, { 'index.js': "export { default } from 'helper';" });
    writePackage(
      `${store}/helper`,
      { firstlight: undefined, main: 'index.js' },
      { 'index.js': 'export default 42;' },
    );
    symlinkSync(real, join(root, 'node_modules/chip'));
    symlinkSync(join(root, 'gone'), join(root, 'node_modules/dangling'));
    const drivers = discover({
      searchFrom: [join(root, 'node_modules/.pnpm/core@1/node_modules/@firstlight/core/dist')],
    });
    expect(names(drivers)).toEqual(['chip']);
    expect((await drivers.packages[0].load()).default).toBe(42);
  });

  it('finds the neighbours of the command under a global prefix', () => {
    writePackage('lib/node_modules/chip');
    const core = join(root, 'lib/node_modules/@firstlight/cli/node_modules/@firstlight/core/dist');
    expect(names(discover({ searchFrom: [core] }))).toEqual(['chip']);
  });

  it.each(['utf8', 'utf16le'] as const)('reads a package.json in %s with a byte-order mark', (encoding) => {
    write(
      'node_modules/chip/package.json',
      Buffer.from(`\ufeff${JSON.stringify({ firstlight: manifest() })}`, encoding),
    );
    expect(names(discover())).toEqual(['chip']);
  });

  it.each(['mine', 'mine/lib/index.js'])(
    'lets the path %s beat installed packages, pinned or not',
    (path) => {
      writePackage('node_modules/rival');
      writePackage('node_modules/mine');
      const directory = writePackage(
        'mine',
        {},
        { 'lib/index.js': '', 'lib/package.json': '{"type":"module"}' },
      );
      const drivers = discover({ paths: [join(root, path)], pins: new Map([['acme,chip', 'rival']]) });
      expect(drivers.match(nodeWith('acme,chip')).package?.directory).toBe(directory);
      expect(names(drivers)).toEqual(['mine', 'rival']);
    },
  );

  it('refuses a path that is no driver package', () => {
    writePackage('outer');
    writePackage('outer/plain', { firstlight: undefined });
    expect(() => discover({ paths: [join(root, 'nowhere')] })).toThrow('it does not exist');
    expect(() => discover({ paths: [join(root, 'outer/plain')] })).toThrow('has no "firstlight" field');
    expect(() => readDriverPackage(root)).toThrow(expect.objectContaining({ code: 'not-a-driver' }));
  });

  it('does not fall back on an installed package when the one at a path is broken', () => {
    writePackage('node_modules/rival');
    const drivers = discover({ paths: [writePackage('mine', { firstlight: manifest({ role: 'brige' }) })] });
    expect(drivers.explain(nodeWith('acme,chip'))?.code).toBe('bad-manifest');
  });
});

describe('an unusable package', () => {
  it.each([
    [true, 'firstlight must be an object, but is true.'],
    [{ devices: manifest().devices }, 'firstlight.api must be 1, but is missing.'],
    [
      { api: 1, devices: [] },
      'firstlight.devices must be a list with at least one entry, but is an empty list.',
    ],
    [{ api: 1, device: [] }, 'Did you mean "devices"?'],
    [manifest({ compatible: 'acme,chip' }), 'firstlight.devices[0].compatible must be a list'],
    [manifest({ compatible: ['acme, chip'] }), 'compatible[0] must be a text without spaces'],
    [manifest({ compatible: ['a', 'b', 'a'] }), 'lists "a" twice'],
    [manifest({ role: undefined }), 'role must be one of bridge, panel, connector, device, but is missing.'],
    [manifest({ connectorType: 'hdmi-a' }), 'Did you mean "HDMI-A"?'],
    [manifest({ outputPort: [2] }), 'Did you mean "outputPorts"?'],
    [manifest({ outputPorts: [-1] }), 'outputPorts[0] must be a port number'],
    [manifest({ inputPorts: [1] }), 'both an input and an output'],
    [manifest({ hotPluggable: 'yes' }), 'must be true or false'],
  ])('is reported by name for the manifest %j', (firstlight, message) => {
    const directory = writePackage('node_modules/broken', { firstlight });
    writePackage('node_modules/sound');
    const drivers = discover();
    expect(names(drivers)).toEqual(['sound']);
    expect(drivers.problems).toMatchObject([
      {
        code: 'bad-manifest',
        file: join(directory, 'package.json'),
        remedy: expect.stringContaining('broken'),
      },
    ]);
    expect(drivers.problems[0].message).toContain(message);
    expect(() => readDriverPackage(directory)).toThrow(message);
  });

  it('is not one with a key from a later release', () => {
    expect(readDriverPackage(writePackage('chip', { firstlight: manifest({ somethingNew: 1 }) })).name).toBe(
      'chip',
    );
  });

  it.each([
    [2, 'Update firstlight'],
    [0, 'Update chip'],
  ])('for API %i fails the nodes that need it, with the remedy', (api, remedy) => {
    writePackage('node_modules/chip', { firstlight: { ...manifest(), api } });
    for (const drivers of [
      discover(),
      new DriverSet([fakePackage('chip', manifest().devices as never, api)]),
    ]) {
      const node = nodeWith('acme,chip');
      expect([drivers.packages, drivers.match(node).packageName, drivers.match(node).package]).toEqual([
        [],
        'chip',
        undefined,
      ]);
      expect(drivers.explain(node)).toMatchObject({
        code: 'api-mismatch',
        node: '/chip',
        remedy: expect.stringContaining(remedy),
      });
    }
  });

  it('is not called "not installed" when it is one of ours with broken JSON', () => {
    write('node_modules/@firstlight/driver-tfp410/package.json', '{ "firstlight": { "api": 1, ');
    expect(discover().explain(nodeWith('ti,tfp410'))).toMatchObject({
      code: 'bad-manifest',
      message: expect.stringContaining('not valid JSON'),
    });
  });
});

describe('loading', () => {
  const files = {
    'lib/main.js': 'export default "main";',
    'lib/model.js': 'export default "model";',
    'lib/wrong.js': 'export default "wrong";',
    'lib/old.cjs': 'module.exports = "main";',
    'lib/compiled.cjs':
      'Object.defineProperty(exports, "__esModule", { value: true }); exports.default = "main";',
  };
  const driver = (json, content: Record<string, string> = files) =>
    readDriverPackage(writePackage('node_modules/chip', json, content));

  it.each([
    [{ exports: './lib/main.js', main: 'lib/wrong.js' }, undefined],
    [{ exports: { types: './x.d.ts', require: './lib/wrong.js', import: './lib/main.js' } }, undefined],
    [
      {
        exports: {
          '.': { node: { import: './lib/main.js' } },
          './model': [{ browser: './lib/wrong.js' }, './lib/model.js'],
        },
      },
      'model',
    ],
    [{ exports: { '.': './lib/main.js', './*': './lib/*.js' } }, 'model'],
    [{ exports: { '.': './lib/main.js', './*': './lib/*.js', './model': null } }, undefined],
    [{ exports: { require: './lib/old.cjs' } }, undefined],
    [{ exports: './lib/compiled.cjs' }, undefined],
    [{ main: 'lib/main' }, 'model'],
  ])('goes through %j', async (json, model) => {
    const found = driver(json);
    expect([(await found.load()).default, (await found.loadModel())?.default]).toEqual(['main', model]);
  });

  // The test runner has an importer of its own, so this one goes through Node's.
  it('works in Node itself, for every module format and under an awkward path', () => {
    const project = 'my é #1 100%';
    for (const [name, exports] of [
      ['a', './lib/main.js'],
      ['b', './lib/old.cjs'],
      ['c', './lib/compiled.cjs'],
    ]) {
      writePackage(`${project}/node_modules/${name}`, { exports }, files);
    }
    const contents = `import { discoverDrivers } from '../src/plan/loader/discover.ts';
      for (const driver of discoverDrivers().packages) console.log(driver.name, (await driver.load()).default);`;
    const outfile = join(root, 'run.mjs');
    const resolveDir = fileURLToPath(new URL('.', import.meta.url));
    const alias = { '@firstlight/devicetree': join(resolveDir, '../../devicetree/src/index.ts') };
    buildSync({
      stdin: { contents, resolveDir },
      alias,
      bundle: true,
      format: 'esm',
      platform: 'node',
      outfile,
    });
    const printed = execFileSync(process.execPath, [outfile], { cwd: join(root, project), encoding: 'utf8' });
    expect(printed).toContain('a main\nb main\nc main\n');
  });

  it.each([
    ['throws', {}, { 'index.js': 'throw new Error("no luck");' }, 'no luck', 'Update or reinstall chip'],
    ['throws null', {}, { 'index.js': 'throw null;' }, 'null', 'Update or reinstall chip'],
    [
      'lacks a dependency',
      {},
      { 'index.js': 'import "absent-dependency";' },
      'absent-dependency',
      'npm install',
    ],
    ['is not built', { exports: './dist/index.js' }, {}, 'does not exist', 'npm run build'],
    ['exports no main entry', { exports: { './model': './model.js' } }, {}, 'no main entry', '"exports"'],
  ])('names a package that %s', async (_, json, content, cause, remedy) => {
    const error = await driver(json, content)
      .load()
      .catch((thrown) => thrown);
    expect(error.diagnosis).toMatchObject({
      code: 'driver-import-failed',
      message: expect.stringMatching(/^chip /),
      remedy: expect.stringContaining(remedy),
    });
    expect(error.message).toContain(cause);
  });

  it("places a manifest's fault in that file, with no line of the tree's", () => {
    const folder = writePackage('node_modules/chip', { firstlight: { ...manifest(), api: 2 } });
    const { root: node } = parseDts('/dts-v1/;\n/ { compatible = "acme,chip"; };', { file: 'board.dts' });
    const { code, file, line } = discover().explain(node);
    expect([code, file, line]).toEqual(['api-mismatch', join(folder, 'package.json'), undefined]);
  });

  it('gives up on a package whose import never ends', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const failure = driver({}, { 'index.js': 'await new Promise(() => {});' })
      .load()
      .catch((thrown) => thrown);
    while (vi.getTimerCount() === 0) await new Promise(setImmediate);
    vi.runAllTimers();
    expect(await failure).toMatchObject({
      code: 'driver-import-failed',
      message: expect.stringMatching(/^chip .*not finished after 20 s/),
    });
  });
});
