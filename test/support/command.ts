import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'firstlight-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts the built command. `ended` resolves to its status and output; `said(text)` once either stream has `text`. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [join(projectRoot, 'bin/firstlight.js'), ...args], {
    cwd: projectRoot,
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  const waiters = new Set();
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
      for (const check of waiters) check();
    });
  }
  const ended = new Promise((resolve) => {
    child.on('close', (status) =>
      resolve({
        status,
        ...output,
        get json() {
          return output.stdout
            .trimEnd()
            .split('\n')
            .map((line) => JSON.parse(line));
        },
      }),
    );
  });
  const said = (text) =>
    new Promise((resolve, reject) => {
      const check = () => (output.stdout + output.stderr).includes(text) && resolve();
      waiters.add(check);
      check();
      void ended.then(() =>
        reject(new Error(`it ended without saying "${text}":\n${output.stdout}${output.stderr}`)),
      );
    });
  return { child, ended, said };
}

export function firstlight(...args) {
  return start(args).ended;
}

/** A resident `up --sim` on a socket of its own, killed when the test ends. */
export async function startUp(args, { socket = join(scratchFolder(), 'control.sock'), ...options } = {}) {
  const up = start(['up', '--sim', '--socket', socket, ...args], options);
  onTestFinished(() => void up.child.kill('SIGKILL'));
  await up.said('Following hot-plug');
  const ctl = (...words) => firstlight('ctl', '--socket', socket, ...words);
  const stop = (signal = 'SIGTERM') => (up.child.kill(signal), up.ended);
  return { ...up, socket, ctl, stop };
}
