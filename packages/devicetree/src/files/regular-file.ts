import { closeSync, openSync, readSync, statSync, type Stats } from 'node:fs';
import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import { LIMITS } from '../limits.js';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'a part of its path is no folder',
  EACCES: 'permission is denied',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'its name is too long',
  ERR_INVALID_ARG_VALUE: 'its name has a NUL in it',
};

/** `from` is the line that asked for the file, if any did. */
export function unreadable(path: string, cause: unknown, from?: SourceLocation): DeviceTreeError {
  const { code = '', message } = cause as Partial<NodeJS.ErrnoException>;
  const reason = REASONS[code] ?? message ?? String(cause);
  return new DeviceTreeError(
    'unreadable-file',
    `${from ? quoted(path) : 'The file'} cannot be read: ${reason}.`,
    from ?? { file: path },
  );
}

export function statOf(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** Gives nothing for a path that leads nowhere, whatever the reason. */
export function probe(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function kindOf(stats: Stats): string {
  if (stats.isDirectory()) return 'a folder';
  if (stats.isFIFO()) return 'a pipe';
  return stats.isSocket() ? 'a socket' : 'a device';
}

/**
 * Reads at most one byte more than the limit for a file. Anything but a regular file is refused unopened,
 * since a pipe may never end and opening a device may act on it.
 */
export function readRegularFile(path: string, stats: Stats, from?: SourceLocation): Uint8Array {
  if (!stats.isFile()) throw unreadable(path, `it is ${kindOf(stats)}, not a regular file`, from);
  const bytes = new Uint8Array(Math.min(stats.size, LIMITS.fileBytes + 1));
  let length = 0;
  try {
    const descriptor = openSync(path, 'r');
    try {
      for (let count = 1; count > 0 && length < bytes.length; length += count) {
        count = readSync(descriptor, bytes, length, bytes.length - length, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw unreadable(path, error, from);
  }
  return length === bytes.length ? bytes : bytes.subarray(0, length);
}
