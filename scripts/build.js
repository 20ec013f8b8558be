// Usage: node scripts/build.js [--js | --unchecked] [FOLDER...]
// Each package is bundled, because Node spends about a millisecond on every module file and the
// command has to start quickly on a small board. --js leaves out the type declarations, and
// --unchecked writes them without checking the types.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { esbuildInline } from './inline.js';
import { root, workspacePackages } from './workspace.js';

/** @typedef {ReturnType<typeof workspacePackages>[number]} WorkspacePackage */

/**
 * @param {WorkspacePackage} pkg
 * @returns {Promise<void>}
 */
async function bundle({ directory, json }) {
  const targets = [
    ...Object.values(json.exports).flatMap((entry) => (typeof entry === 'string' ? [] : [entry.default])),
    ...Object.values(json.bin ?? {}),
  ];
  const dist = join(directory, 'dist');
  const { outputFiles } = await build({
    absWorkingDir: directory,
    entryPoints: targets.map((target) => `src/${basename(target, '.js')}.ts`),
    outdir: dist,
    bundle: true,
    splitting: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    // Without the root's `paths`, which would pull sibling packages into the bundle.
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true, verbatimModuleSyntax: true } },
    plugins: [esbuildInline],
    write: false,
  });
  mkdirSync(dist, { recursive: true });
  // Replace files one by one, so that a command started meanwhile never finds the folder empty.
  for (const { path, contents } of outputFiles) {
    writeFileSync(`${path}.${process.pid}`, contents, { mode: 0o755 });
    renameSync(`${path}.${process.pid}`, path);
  }
  const fresh = new Set(outputFiles.map(({ path }) => basename(path)));
  for (const name of readdirSync(dist)) {
    if (name.endsWith('.js') && !fresh.has(name)) rmSync(join(dist, name), { force: true });
  }
}

/**
 * @param {WorkspacePackage[]} packages
 * @param {string[]} flags
 * @returns {void}
 */
function emitDeclarations(packages, flags) {
  const types = join(root, '.cache/types');
  rmSync(types, { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '-p', 'tsconfig.types.json', ...flags], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(1);
  for (const { folder, directory } of packages) {
    const dist = join(directory, 'dist');
    for (const name of readdirSync(dist)) {
      if (!name.endsWith('.js')) rmSync(join(dist, name), { recursive: true });
    }
    cpSync(join(types, folder, 'src'), dist, { recursive: true });
  }
}

const { values, positionals } = parseArgs({
  options: { js: { type: 'boolean' }, unchecked: { type: 'boolean' } },
  allowPositionals: true,
});
const chosen = workspacePackages().filter(
  ({ folder }) => positionals.length === 0 || positionals.includes(folder),
);
// esbuild prints its own errors; the other packages are still built.
const results = await Promise.allSettled(chosen.map(bundle));
if (results.some(({ status }) => status === 'rejected')) process.exit(1);
if (!values.js) emitDeclarations(chosen, values.unchecked ? ['--noCheck'] : []);
