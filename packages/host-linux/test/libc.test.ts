// The real addon, on descriptors that any Linux machine has.
import { closeSync, openSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { EdgeWatcher } from '../src/gpio/edge-watcher.js';
import { errnoOf } from '../src/machine/failures.js';
import { libcOf } from '../src/machine/libc.js';
import { Machine } from '../src/machine/machine.js';

const FIONREAD = 0x541b;

describe.runIf(process.platform === 'linux')('the C library', () => {
  it('gives an ioctl in another thread its answer, or its own error', async () => {
    const libc = libcOf(new Machine());
    const [file, count] = [openSync(fileURLToPath(import.meta.url), 'r'), Buffer.alloc(4)];
    const failures = [libc.ioctlInThread(-1, FIONREAD, count), libc.ioctlInThread(file, 0x641e, 0)];
    expect(await Promise.all(failures.map((call) => call.catch(errnoOf)))).toEqual(['EBADF', 'ENOTTY']);
    await libc.ioctlInThread(file, FIONREAD, count);
    closeSync(file);
    expect(count.readUInt32LE(0)).toBeGreaterThan(500);
  });

  it('ends a wait for edges when the process is about to exit', async () => {
    const libc = libcOf(new Machine());
    const [watcher, silent, drain] = [new EdgeWatcher(libc), libc.eventfd(), vi.fn()];
    const others = process.listeners('exit');
    watcher.add(silent, drain);
    const woken = new Promise((resolve) => drain.mockImplementation(resolve));
    process.listeners('exit').find((listener) => !others.includes(listener))();
    await woken;
    await watcher.remove(silent);
    closeSync(silent);
    expect(process.listeners('exit')).toEqual(others);
  });
});
