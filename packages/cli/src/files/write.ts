import {
  chmodSync,
  chownSync,
  closeSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { errorCode, FirstlightError } from '@firstlight/core';
import { usageError } from '../shell/command.js';

const REASONS = new Map([
  ['ENOENT', 'its folder does not exist'],
  ['ENOTDIR', 'part of its path is no folder'],
  ['EACCES', 'permission is denied'],
  ['EISDIR', 'it is a folder'],
  ['EROFS', 'the file system is read-only'],
  ['ENOSPC', 'the disk is full'],
]);

export function cannotWrite(file: string, error: unknown): FirstlightError {
  const reason =
    REASONS.get(errorCode(error) ?? '') ?? (error instanceof Error ? error.message : String(error));
  return new FirstlightError('cannot-write', `${file} cannot be written: ${reason}`, { cause: error });
}

function identity(file: string): string | undefined {
  try {
    const stats = statSync(file, { bigint: true });
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Also where one is a link to the other. */
export function assertNotAnInput(output: string, inputs: readonly (string | undefined)[]): void {
  const target = identity(output);
  const input = target && inputs.find((file) => file !== undefined && identity(file) === target);
  if (input) throw usageError(`writing ${output} would overwrite the input ${input}`, 'Choose another name.');
}

/** Whether `file` exists and has content that does not begin with `opening`. */
export function holdsSomethingElse(file: string, opening: string): boolean {
  if (!identity(file)) return false;
  const start = Buffer.alloc(opening.length);
  const descriptor = openSync(file, 'r');
  try {
    return readSync(descriptor, start) > 0 && start.toString('latin1') !== opening;
  } finally {
    closeSync(descriptor);
  }
}

function keepAccess(file: string, { mode, uid, gid }: Stats): void {
  try {
    chmodSync(file, mode);
    chownSync(file, uid, gid);
  } catch {
    // Only root can give a file away, and FAT has neither modes nor owners.
  }
}

/** The file is either the old one or the whole new one, whatever happens meanwhile. */
export function writeWhole(file: string, content: string | Uint8Array): void {
  let staging: string | undefined;
  try {
    const existing = statSync(file, { throwIfNoEntry: false });
    // A pipe or a device cannot be replaced, and a link is followed.
    const target = existing?.isFile() ? realpathSync(file) : file;
    staging = existing && !existing.isFile() ? undefined : `${target}.${process.pid}.tmp`;
    // Without the flush, a power cut could leave the new name on an empty file.
    writeFileSync(staging ?? target, content, { mode: existing?.mode, flush: staging !== undefined });
    if (staging && existing) keepAccess(staging, existing);
    if (staging) renameSync(staging, target);
  } catch (error) {
    if (staging && identity(staging)) rmSync(staging);
    throw cannotWrite(file, error);
  }
}
