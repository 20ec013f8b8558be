import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { publint } from 'publint';
import { describe, expect, test } from 'vitest';
import { allPackages, root, workspacePackages } from '../../scripts/workspace.js';
import { attempt, emptyFolder, run, tarball } from './support.js';

const packages = workspacePackages();
const tool = (name) => join(root, 'node_modules/.bin', name);

test('npm run pack has written one tarball for each package', () => {
  expect(readdirSync(join(root, 'dist')).sort()).toEqual(
    allPackages()
      .map(({ folder }) => basename(tarball(folder)))
      .sort(),
  );
});

describe.each(packages)('$json.name', ({ folder, json }) => {
  test('has its README, licence and built files, and depends on what it imports', async () => {
    const unpacked = emptyFolder();
    await run(unpacked, ['tar', '-xzf', tarball(folder), '--strip-components=1']);
    const files = readdirSync(unpacked);
    expect(files).toEqual(
      expect.arrayContaining([
        'LICENSE',
        'README.md',
        'dist',
        ...json.files.filter((file) => !file.startsWith('!')),
      ]),
    );
    expect(files).not.toContain('src');

    const declared = Object.keys({
      ...json.dependencies,
      ...json.peerDependencies,
      ...json.optionalDependencies,
    });
    const code = readdirSync(join(unpacked, 'dist')).filter((name) => name.endsWith('.cjs'));
    const imported = code.flatMap((name) => [
      ...readFileSync(join(unpacked, 'dist', name), 'utf8').matchAll(
        /\brequire\("(?!node:|\.)((?:@[\w-]+\/)?[\w-]+)/g,
      ),
    ]);
    expect(imported.length > 0).toBe(declared.length > 0);
    expect(imported.map(([, name]) => name).filter((name) => !declared.includes(name))).toEqual([]);
  });

  test('is clean under publint and attw', async () => {
    const { messages } = await publint({
      pack: { tarball: new Uint8Array(readFileSync(tarball(folder))).buffer },
    });
    expect(messages.filter(({ type }) => type !== 'suggestion')).toEqual([]);
    expect(
      await run(root, [tool('attw'), tarball(folder), '--profile', 'esm-only', '--no-definitely-typed']),
    ).toContain('(ESM)');
  });
});

test.each(packages.filter(({ json }) => json.firstlight))(
  '$json.name brings no core of its own',
  ({ json }) => {
    expect(json.dependencies).toBeUndefined();
    expect(Object.keys(json.peerDependencies)).toEqual(['@firstlight/core', '@firstlight/host-sim']);
    expect(json.peerDependenciesMeta).toEqual({ '@firstlight/host-sim': { optional: true } });
  },
);

test.each(['core', 'host-sim', 'devicetree', 'panel-simple'])(
  'a changeset for %s versions nothing else',
  async (folder) => {
    const copy = emptyFolder();
    const manifests = [
      'package.json',
      ...allPackages().map((each) => `packages/${each.folder}/package.json`),
    ];
    for (const path of [...manifests, 'pnpm-workspace.yaml', '.changeset/config.json'])
      cpSync(join(root, path), join(copy, path));
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    writeFileSync(
      join(copy, '.changeset/one.md'),
      `---\n'@firstlight/${folder}': minor\n---\n\nSomething new.\n`,
    );
    await run(copy, ['git', 'init', '--quiet']);
    await run(copy, [tool('changeset'), 'version']);
    const versionIn = (base, path) => JSON.parse(readFileSync(join(base, path), 'utf8')).version;
    expect(manifests.filter((path) => versionIn(copy, path) !== versionIn(root, path))).toEqual([
      `packages/${folder}/package.json`,
    ]);
  },
);

test('the API check notices a changed signature, hidden type, export, manifest and flag', async () => {
  const copy = emptyFolder();
  for (const path of ['package.json', '.prettierrc.json', 'scripts'])
    cpSync(join(root, path), join(copy, path), { recursive: true });
  // The links between the packages are relative, and so lead to the copies.
  for (const { folder, directory } of allPackages())
    cpSync(directory, join(copy, 'packages', folder), { recursive: true, verbatimSymlinks: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  mkdirSync(join(copy, 'docs'));
  await run(copy, ['node', 'scripts/api/index.js']);
  await run(copy, ['node', 'scripts/api/index.js', '--check']);

  const edit = (path, from, to) =>
    writeFileSync(join(copy, path), readFileSync(join(copy, path), 'utf8').replace(from, to));
  edit('packages/core/dist/contracts/handles.d.ts', 'delayMs(ms: number)', 'delayMs(ms: bigint)');
  edit('packages/core/dist/contracts/trace.d.ts', "'pwm'", "'pulse'");
  appendFileSync(join(copy, 'packages/devicetree/dist/index.d.ts'), 'export declare const stray: 1;\n');
  edit('packages/driver-tfp410/package.json', 'ti,tfp410', 'ti,tfp411');
  edit('packages/cli/dist/bundle.cjs', /\ball: ?\{/, 'every: {');

  const { status, stderr } = await attempt(copy, ['node', 'scripts/api/index.js', '--check']);
  expect(status).toBe(1);
  for (const change of ['ms: bigint', "'pulse'", 'stray', 'ti,tfp411', '--every'])
    expect(stderr).toContain(change);
});
