import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { FirstlightError } from '@firstlight/core';

/** The kernel's limit; Node would silently cut a longer path short. */
const MAX_PATH_BYTES = 107;

export function badSocket(path: string, why: string): FirstlightError {
  return new FirstlightError('bad-socket', `${path} cannot be the control socket: ${why}`, {
    remedy: 'Choose another with --socket.',
  });
}

export interface SocketPlace {
  readonly path: string;
  readonly isDefault: boolean;
}

function defaultFolder(): string {
  const uid = process.getuid?.() ?? 0;
  // One place for root, so that `sudo firstlight ctl` finds the service.
  if (uid === 0) return '/run/firstlight';
  const { XDG_RUNTIME_DIR } = process.env;
  return XDG_RUNTIME_DIR ? join(XDG_RUNTIME_DIR, 'firstlight') : join(tmpdir(), `firstlight-${uid}`);
}

export function socketPlace(given: string | undefined): SocketPlace {
  const chosen = given ?? process.env.FIRSTLIGHT_SOCKET;
  const path = chosen ? resolve(chosen) : join(defaultFolder(), 'control.sock');
  if (Buffer.byteLength(path) > MAX_PATH_BYTES)
    throw badSocket(path, `its path is longer than ${MAX_PATH_BYTES} bytes`);
  return { path, isDefault: !chosen };
}

/** The default folder may lie in /tmp, where someone else could have made it first. */
export function makeOwnFolder(path: string): void {
  const folder = dirname(path);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (!stats.isDirectory() || stats.uid !== process.getuid?.())
    throw badSocket(path, `${folder} belongs to someone else`);
}
