// Installs the Debian packages that these tests need, where they are missing and that takes no password.
import { spawnSync } from 'node:child_process';
import { findProgram } from './programs.js';

const PACKAGES = { chromium: 'chromium', 'sigrok-cli': 'sigrok-cli', dot: 'graphviz', vcd2fst: 'gtkwave' };

const missing = Object.entries(PACKAGES).flatMap(([program, name]) => (findProgram(program) ? [] : name));

/** @param {string[]} args */
function apt(...args) {
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
  const [command = '', ...rest] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', ...args];
  return spawnSync(command, rest, { stdio: ['ignore', 2, 2] }).status === 0;
}

if (missing.length > 0) {
  apt('update');
  if (!apt('install', '-y', '--no-install-recommends', ...missing)) {
    console.error(`The browser tests need these packages: ${missing.join(' ')}`);
    process.exitCode = 1;
  }
}
