import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FirstlightError } from '@firstlight/core';
import { cannotWrite } from '../../files/write.js';

function contentsOf(directory: string): string[] {
  try {
    // A repository that has just been made is as good as empty.
    return existsSync(directory) ? readdirSync(directory).filter((name) => name !== '.git') : [];
  } catch (error) {
    throw cannotWrite(directory, error);
  }
}

/** All or nothing, and never in place of anything. */
export function writeNewFolder(directory: string, files: ReadonlyMap<string, string>): void {
  const [present] = contentsOf(directory);
  if (present !== undefined) {
    throw new FirstlightError('folder-not-empty', `${directory} is not empty: it has ${present}`, {
      remedy: 'Name a new folder. Nothing has been changed.',
    });
  }
  const made: string[] = [];
  try {
    for (const [name, text] of files) {
      const file = join(directory, name);
      const folder = mkdirSync(dirname(file), { recursive: true });
      if (folder !== undefined) made.push(folder);
      writeFileSync(file, `${text}\n`, { flag: 'wx' });
      made.push(file);
    }
  } catch (error) {
    for (const path of made) rmSync(path, { recursive: true, force: true });
    throw cannotWrite(directory, error);
  }
}
