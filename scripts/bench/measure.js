import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../workspace.js';

/**
 * @typedef {object} Row
 * @property {string} measure
 * @property {number} value
 * @property {number} limit The most that `value` may be.
 * @property {string} detail
 */

export const COMMAND = join(root, 'bin/firstlight.js');

// With extra certificates Node starts several times slower, which would flatter every ratio against it.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };

/**
 * @param {number[]} values
 * @param {number} share
 * @returns {number}
 */
export function quantile(values, share) {
  return (
    values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN
  );
}

/**
 * @param {number[]} values
 * @returns {number}
 */
export function median(values) {
  return quantile(values, 0.5);
}

/**
 * Runs a program to its end. A failure would make its time meaningless, so it throws.
 *
 * @param {string} program
 * @param {string[]} args
 * @returns {{ ms: number, stdout: string, stderr: string }}
 */
export function timed(program, args) {
  const startMs = performance.now();
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    cwd: root,
    env,
    encoding: 'utf8',
    maxBuffer: 1 << 30,
  });
  const ms = performance.now() - startMs;
  if (status !== 0)
    throw new Error(
      `${program} ${args.slice(0, 6).join(' ')} failed: ${error?.message ?? (stderr || stdout).slice(0, 2000)}`,
    );
  return { ms, stdout, stderr };
}

/**
 * @param {string[]} args
 * @returns {ReturnType<typeof timed>}
 */
export function node(args) {
  return timed(process.execPath, args);
}

/**
 * @param {string} text
 * @returns {unknown}
 */
export function parseJson(text) {
  return JSON.parse(text);
}

/** @returns {Promise<number>} What the heap and the buffers hold once garbage is gone. Needs --expose-gc. */
export async function retainedBytes() {
  for (let pass = 0; pass < 3; pass++) {
    await new Promise(setImmediate);
    globalThis.gc?.();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
