import { fileURLToPath } from 'node:url';
import { DeviceTreeError, quoted } from '../errors.js';

function kindOf(value: unknown): string {
  if (value instanceof URL || typeof value === 'string') return quoted(String(value));
  if (value instanceof Uint8Array) return 'bytes';
  return value === undefined || value === null ? String(value) : `of the type ${typeof value}`;
}

/** The path that a program has given to `caller`, as such or as a `file:` URL. */
export function pathArgument(value: unknown, caller: string, remedyForBytes: string): string {
  if (typeof value === 'string' && !value.startsWith('file://')) return value;
  try {
    return fileURLToPath(value as string | URL);
  } catch {
    throw new DeviceTreeError(
      'bad-argument',
      `The "path" of ${caller}() has to be a path or the file: URL of a local file, but it is ${kindOf(value)}.`,
      { remedy: value instanceof Uint8Array ? remedyForBytes : undefined },
    );
  }
}
