import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../workspace.js';
import { run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */

const ADDONS = ['i2c-bus', 'spi-device', 'onoff', 'epoll', 'nan', 'koffi'];
const COMPILED = ['i2c-bus', 'spi-device', 'epoll'];

/**
 * @param {string} name
 * @returns {string}
 */
function lockedVersion(name) {
  const lockfile = readFileSync(join(root, 'pnpm-lock.yaml'), 'utf8');
  const version = new RegExp(`^  ${name}@([\\d.]+):`, 'm').exec(lockfile)?.[1];
  if (version === undefined) throw new Error(`pnpm-lock.yaml has no version of ${name}`);
  return version;
}

/**
 * Node.js and the addons, at the versions of the lockfile, for the guest.
 * @param {Architecture} architecture
 * @returns {{ binary: string, modules: string }}
 */
export function buildNode({ node, triple }) {
  const dependencies = {
    ...Object.fromEntries(ADDONS.map((name) => [name, lockedVersion(name)])),
    [`@koromix/koffi-linux-${node.arch}`]: lockedVersion('koffi'),
    [node.name]: node.version,
  };
  const built = step('node', [dependencies], (cwd) => {
    writeFileSync(join(cwd, 'package.json'), JSON.stringify({ private: true, dependencies }));
    // --force, because two of the packages are for another processor.
    const flags = [
      '--force',
      '--ignore-scripts',
      '--omit=optional',
      '--no-bin-links',
      '--no-audit',
      '--no-fund',
    ];
    run('npm', ['install', '--prefix', cwd, ...flags], { cwd });
    const prefix = join(cwd, 'node_modules', node.name);
    const env = {
      CC: `${triple}-gcc`,
      CXX: `${triple}-g++`,
      npm_config_nodedir: prefix,
      npm_config_arch: node.arch,
    };
    run('npm', ['rebuild', '--prefix', cwd, '--no-bin-links', ...COMPILED], {
      cwd,
      env: { ...env, JOBS: '2' },
    });
    run(`${triple}-strip`, ['-o', join(cwd, 'node'), join(prefix, 'bin/node')]);
    run('rm', ['-r', prefix, join(cwd, 'node_modules/nan')]);
  });
  return { binary: join(built, 'node'), modules: join(built, 'node_modules') };
}
