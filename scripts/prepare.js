// npm runs this in its clone when firstlight is installed from git, and then packs what it has built.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, workspacePackages } from './workspace.js';

const { env } = process;
/** Inherited, these would send the install below to the global prefix. */
const GLOBAL_SETTING = /^npm_config_(global|location|prefix|global_prefix|local_prefix)$/i;

/**
 * @param {string} command
 * @param {string[]} args
 * @returns {void}
 */
function run(command, args) {
  const local = Object.fromEntries(Object.entries(env).filter(([name]) => !GLOBAL_SETTING.test(name)));
  const { status } = spawnSync(command, args, { cwd: root, env: local, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * The packages end up inside this one, out of a project's reach, so `firstlight/core` hands on `@firstlight/core`.
 *
 * @returns {void}
 */
function writeSubpaths() {
  for (const { folder, json } of workspacePackages()) {
    for (const [subpath, target] of json.firstlight ? [] : Object.entries(json.exports)) {
      if (typeof target === 'string') continue;
      const stem = join(root, 'lib', folder, subpath);
      mkdirSync(dirname(stem), { recursive: true });
      for (const ending of ['.js', '.d.ts'])
        writeFileSync(stem + ending, `export * from '${json.name}${subpath.slice(1)}';\n`);
    }
  }
}

// pnpm sets up a checkout, whose scripts build when they need to. And the install below comes back here.
if (env.npm_config_user_agent?.startsWith('pnpm/') || env.FIRSTLIGHT_PREPARING) process.exit(0);

// For a global install, npm leaves the clone without its dependencies.
if (!existsSync(join(root, 'node_modules/typescript'))) {
  const isGlobal = env.npm_config_global === 'true' || env.npm_config_location === 'global';
  if (isGlobal && env.npm_config_install_links !== 'true') {
    console.error(
      'firstlight: add --install-links. Without it, npm installs a link to a clone that it then deletes.',
    );
    process.exit(1);
  }
  env.FIRSTLIGHT_PREPARING = '1';
  run('npm', ['install', '--include=dev', '--no-save', '--install-links=false', '--no-audit', '--no-fund']);
}
// The lockfile does not count here, so a newer package of types must not be able to fail a user's install.
run(process.execPath, ['scripts/build.js', '--unchecked']);
writeSubpaths();
