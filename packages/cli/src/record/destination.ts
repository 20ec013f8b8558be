import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { usageError } from '../shell/command.js';
import { cannotWrite, holdsSomethingElse } from '../files/write.js';

const PAGE_START = '<!doctype html>';

/** Where the file is or would be, with links followed. */
function realPlace(file: string): string {
  const exists = statSync(file, { throwIfNoEntry: false })?.isFile();
  return exists ? realpathSync(file) : join(realpathSync(dirname(file)), basename(file));
}

/** Finds out, without touching what is there, whether a report can be written. */
export function checkDestination(file: string): void {
  let isPrecious: boolean;
  try {
    const existing = statSync(file, { throwIfNoEntry: false });
    if (existing?.isDirectory() || file.endsWith('/')) throw Object.assign(new Error(), { code: 'EISDIR' });
    if (existing) accessSync(file, constants.W_OK);
    // A file is replaced by way of a new one beside it.
    if (existing?.isFile() ?? true) accessSync(dirname(realPlace(file)), constants.W_OK);
    isPrecious = !/\.html?$/i.test(file) && holdsSomethingElse(file, PAGE_START);
  } catch (error) {
    throw cannotWrite(file, error);
  }
  // As in `--report board.dts`, with the report's name forgotten.
  if (isPrecious)
    throw usageError(
      `the report would overwrite ${file}, which is no page`,
      'Give --report a name that ends in .html.',
    );
}

export function isSamePlace(one: string, other: string): boolean {
  try {
    return realPlace(one) === realPlace(other);
  } catch {
    return false;
  }
}
