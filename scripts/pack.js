// Writes the tarball of every package to dist/. The packages have to be built.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { allPackages, root } from './workspace.js';

const dist = join(root, 'dist');
// A tarball of an earlier version would be picked up by a wildcard.
rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);
const folders = allPackages().map(({ directory }) => directory);
const { status } = spawnSync('npm', ['pack', '--loglevel=warn', ...folders], { cwd: dist, stdio: 'inherit' });
process.exitCode = status ?? 1;
