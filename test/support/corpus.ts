import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The corpus is under other licences, so it is read in place and unpacked outside the project. */
export const corpusFolder =
  process.env.FIRSTLIGHT_CORPUS ?? fileURLToPath(new URL('../../../shared/corpus', import.meta.url));

/** The unpacked `boards/` folder. */
export function boardsFolder() {
  const archive = join(corpusFolder, 'boards.tar.xz');
  const cache = join(tmpdir(), `firstlight-corpus-${statSync(archive).size}`);
  const boards = join(cache, 'boards');
  if (!existsSync(boards)) {
    mkdirSync(cache, { recursive: true });
    const staging = mkdtempSync(join(cache, 'unpacking-'));
    execFileSync('tar', ['-xf', archive, '-C', staging]);
    try {
      renameSync(join(staging, 'boards'), boards);
    } catch (error) {
      // Another test file may have unpacked it meanwhile.
      if (!existsSync(boards)) throw error;
    }
    rmSync(staging, { recursive: true });
  }
  return boards;
}

export function readJsonLines(file) {
  return readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
