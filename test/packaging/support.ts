import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { allPackages, root } from '../../scripts/workspace.js';

/** The command, and the packages of ours that it depends on. */
export const COMMAND = ['cli', 'core', 'devicetree', 'host-linux', 'host-sim', 'kernel-link'];
/** With this, the native addons fail to build, as on a board without a compiler. */
export const NO_COMPILER = { CC: '/bin/false', CXX: '/bin/false' };

/** What a package manager or the test runner sets for its scripts, and would lead back into the checkout. */
const OF_THE_CHECKOUT =
  /^(NODE_PATH|NODE_ENV|INIT_CWD|VITEST.*|npm_(package_.*|lifecycle_.*|command|config_(.*prefix|user_agent|loglevel)))$/;

const usersEnvironment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_THE_CHECKOUT.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(delimiter),
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
  npm_config_update_notifier: 'false',
};

const folders = [];
afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A folder outside the checkout, which lasts until the file's tests have ended. */
export function emptyFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'firstlight-')));
  return folders.at(-1);
}

export function emptyProject(fields = {}) {
  const folder = emptyFolder();
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module', ...fields }));
  return folder;
}

/** As `npm run pack` wrote it. */
export function tarball(folder) {
  const { json } = allPackages().find((each) => each.folder === folder);
  return join(root, 'dist', `firstlight-${folder}-${json.version}.tgz`);
}

export function attempt(cwd, [command, ...args], env = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...usersEnvironment, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
}

/** Expects success, and gives the standard output. */
export async function run(cwd, words, env = {}) {
  const { status, stdout, stderr } = await attempt(cwd, words, env);
  expect(status, `${words.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

export function commandIn(project) {
  return join(project, 'node_modules/.bin/firstlight');
}

/** Brings a board up in the simulator, and expects every output to light. Gives the packages that drove it. */
export async function expectLights(cwd, command, board, ...more) {
  const { outputs, violations, problems } = JSON.parse(
    await run(cwd, [command, 'up', board, '--sim', '--once', '--json', ...more]),
  );
  expect([...new Set(outputs.map(({ state }) => state))]).toEqual(['on']);
  expect([...violations, ...problems, ...outputs.flatMap((output) => output.problems)]).toEqual([]);
  return outputs.flatMap(({ chain }) => chain.map((element) => element.package));
}
