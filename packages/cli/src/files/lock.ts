import { createHash } from 'node:crypto';
import { createServer } from 'node:net';
import { errorCode } from '@firstlight/core';

/** Versions of Node differ in whether they pad a shorter name. */
const FULL_NAME_BYTES = 108;

/**
 * Keeps other firstlights off a path without touching it. The lock is a socket in Linux's abstract namespace, so it
 * ends with its process; other systems go without. Resolves to the function that unlocks, or to undefined if it is held.
 */
export function lockPath(path: string): Promise<(() => void) | undefined> {
  if (process.platform !== 'linux') return Promise.resolve(() => undefined);
  const digest = createHash('sha256').update(path).digest('hex');
  const name = `\0firstlight-path/${digest}`.padEnd(FULL_NAME_BYTES - 1, '.');
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve) => {
    server.on('error', (error) => resolve(errorCode(error) === 'EADDRINUSE' ? undefined : () => undefined));
    server.listen({ path: name, exclusive: true }, () => resolve(() => void server.close()));
  });
}
