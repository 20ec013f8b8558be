// Usage: node scripts/build.js [--js | --unchecked] [FOLDER...]
// --js leaves out the type declarations, and --unchecked writes them without checking the types.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { bundlePackage } from './bundle.js';
import { root, workspacePackages } from './workspace.js';

/** @import { WorkspacePackage } from './bundle.js' */

const BUNDLED = /\.(c?js|txt|code-cache)$/;

/**
 * @param {WorkspacePackage} pkg
 * @returns {Promise<void>}
 */
async function bundle(pkg) {
  const files = await bundlePackage(pkg);
  const dist = join(pkg.directory, 'dist');
  mkdirSync(dist, { recursive: true });
  // Replace files one by one, so that a command started meanwhile never finds the folder empty.
  for (const [name, text] of files) {
    const path = join(dist, name);
    writeFileSync(`${path}.${process.pid}`, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
    renameSync(`${path}.${process.pid}`, path);
  }
  for (const name of readdirSync(dist)) {
    if (BUNDLED.test(name) && !files.has(name)) rmSync(join(dist, name), { force: true });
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
      if (!BUNDLED.test(name)) rmSync(join(dist, name), { recursive: true });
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
await Promise.all(chosen.map(bundle));
if (!values.js) emitDeclarations(chosen, values.unchecked ? ['--noCheck'] : []);
