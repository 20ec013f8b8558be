import { accessSync, closeSync, constants, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { usageError } from '../command.js';
import type { BoardInput } from '../input/board.js';
import { cannotWrite } from '../output/files.js';

export interface FileArguments {
  readonly overlay: readonly string[];
  readonly edid: string | undefined;
}

const PAGE_START = '<!doctype html>';

/** Or empty. */
function isPage(file: string): boolean {
  if (/\.html?$/i.test(file)) return true;
  const start = Buffer.alloc(PAGE_START.length);
  const descriptor = openSync(file, 'r');
  try {
    return readSync(descriptor, start) === 0 || start.toString('latin1') === PAGE_START;
  } finally {
    closeSync(descriptor);
  }
}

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
    isPrecious = existing?.isFile() === true && !isPage(file);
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

/** The files that the board was read from, as far as the command line and the tree's nodes name them. */
export function inputFiles({ file, tree, configuration }: BoardInput, values: FileArguments): string[] {
  const included = tree
    .nodes()
    .flatMap((node) => node.propertyNames.map((name) => node.locationOf(name)?.file));
  const overlays = values.overlay.flatMap((argument) => [argument, argument.split('@/')[0]]);
  const all = [file, configuration.file, values.edid, ...overlays, ...included];
  return [...new Set(all)].filter((each) => each !== undefined);
}
