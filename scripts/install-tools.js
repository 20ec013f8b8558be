// Usage: node scripts/install-tools.js PROGRAM[=DEBIAN-PACKAGE]...
// Installs the programs that are missing, where that takes no password. An absolute path stands for a library.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findProgram } from './programs.js';

const missing = process.argv.slice(2).flatMap((argument) => {
  const [program = '', name = program] = argument.split('=');
  return (program.startsWith('/') ? existsSync(program) : findProgram(program)) ? [] : name;
});

/** @param {string[]} args */
function apt(...args) {
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
  const [command = '', ...rest] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', ...args];
  return spawnSync(command, rest, { stdio: ['ignore', 2, 2] }).status === 0;
}

if (missing.length > 0) {
  apt('update');
  if (!apt('install', '-y', '--no-install-recommends', ...missing)) {
    console.error(`These packages are needed: ${missing.join(' ')}`);
    process.exitCode = 1;
  }
}
