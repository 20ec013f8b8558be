import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Outside the checkout, so that a fresh clone on the same machine finds the rig built. */
const cache =
  process.env.FIRSTLIGHT_RIG ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'firstlight-rig');

const ERROR_LINES = 30;

/**
 * Runs a program and returns what it printed. If it fails, the error holds the end of its output.
 * @param {string} program
 * @param {string[]} args
 * @param {{ cwd?: string, env?: Record<string, string>, input?: string }} [options]
 * @returns {string}
 */
export function run(program, args, { cwd, env, input } = {}) {
  const result = spawnSync(program, args, {
    cwd,
    input,
    env: { ...process.env, PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin`, ...env },
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  if (result.status === 0) return result.stdout;
  const output = result.error?.message ?? `${result.stdout}${result.stderr}`;
  throw new Error(
    `${program} ${args.join(' ')} failed:\n${output.split('\n').slice(-ERROR_LINES).join('\n')}`,
  );
}

/**
 * Fills a folder, unless that has been done with the same inputs and the same code.
 * @param {string} name
 * @param {unknown[]} inputs
 * @param {(folder: string) => void} fill
 * @returns {string} The folder.
 */
export function step(name, inputs, fill) {
  const key = createHash('sha256')
    .update(JSON.stringify([inputs, fill.toString()]))
    .digest('hex');
  const folder = join(cache, `${name}-${key.slice(0, 12)}`);
  const stamp = `${folder}.done`;
  if (existsSync(stamp) && existsSync(folder)) return folder;
  console.error(`rig: building ${name}`);
  rmSync(stamp, { force: true });
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  fill(folder);
  writeFileSync(stamp, '');
  return folder;
}

/**
 * Packs a folder as the kernel takes an initramfs.
 * @param {string} folder
 * @param {string} archive
 * @returns {void}
 */
export function packInitramfs(folder, archive) {
  const input = run('find', ['.', '-print0'], { cwd: folder });
  run('cpio', ['--quiet', '-0', '-o', '-H', 'newc', '-R', '0:0', '-O', archive], { cwd: folder, input });
}
