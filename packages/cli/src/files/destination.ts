import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cannotWrite, holdsSomethingElse } from './write.js';

/** Where the file is or would be, with links followed. */
export function realPlace(file: string): string {
  const exists = statSync(file, { throwIfNoEntry: false })?.isFile();
  return exists ? realpathSync(file) : join(realpathSync(dirname(file)), basename(file));
}

interface Kind {
  /** Names that are safe to overwrite. */
  readonly name: RegExp;
  /** How a file of this kind begins. */
  readonly opening: string;
  /** It is replaced by way of a new file beside it. */
  readonly isStaged: boolean;
}

/**
 * Throws, without touching what is there, if the file could not be written. True if it holds something of another kind,
 * as in `--report board.dts` with the report's name forgotten.
 */
export function isPrecious(file: string, { name, opening, isStaged }: Kind): boolean {
  try {
    const existing = statSync(file, { throwIfNoEntry: false });
    if (existing?.isDirectory() || file.endsWith('/')) throw Object.assign(new Error(), { code: 'EISDIR' });
    if (existing) accessSync(file, constants.W_OK);
    if (!existing || (isStaged && existing.isFile())) accessSync(dirname(realPlace(file)), constants.W_OK);
    return !name.test(file) && holdsSomethingElse(file, opening);
  } catch (error) {
    throw cannotWrite(file, error);
  }
}

export function isSamePlace(one: string, other: string): boolean {
  try {
    return realPlace(one) === realPlace(other);
  } catch {
    return false;
  }
}
