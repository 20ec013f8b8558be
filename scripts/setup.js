// Installs the workspace from the lockfile, unless that has been done since the lockfile last changed.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './workspace.js';

const PNPM = 'pnpm@10.34.10';

/** @returns {boolean} */
function isInstalled() {
  // pnpm cannot take over a tree that npm made.
  if (existsSync(join(root, 'node_modules/.package-lock.json'))) return true;
  const installedLock = join(root, 'node_modules/.pnpm/lock.yaml');
  return (
    existsSync(installedLock) &&
    readFileSync(installedLock).equals(readFileSync(join(root, 'pnpm-lock.yaml')))
  );
}

if (!isInstalled()) {
  const install = ['-y', PNPM, 'install', '--frozen-lockfile', '--config.confirmModulesPurge=false'];
  const { status } = spawnSync('npx', install, { cwd: root, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
