// The corpus of mainline boards. It is under other licences, so it is read in place and unpacked outside the project.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** @import { BoardFiles, Corpus } from './index.js' */

export const corpusFolder =
  process.env.FIRSTLIGHT_CORPUS ?? fileURLToPath(new URL('../../../shared/corpus', import.meta.url));

/** @returns {string} The unpacked `boards/` folder. */
export function boardsFolder() {
  const archive = join(corpusFolder, 'boards.tar.xz');
  if (!existsSync(archive)) {
    throw new Error(
      `There is no corpus in ${corpusFolder}. Name its folder in FIRSTLIGHT_CORPUS, or a Linux or U-Boot source tree in FIRSTLIGHT_TREE.`,
    );
  }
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

/**
 * @param {string} file
 * @returns {unknown[]}
 */
export function readJsonLines(file) {
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  return lines.map((line) => /** @type {unknown} */ (JSON.parse(line)));
}

/** @returns {Corpus} */
export function openArchive() {
  const folder = boardsFolder();
  /** @type {(name: string, ending?: string) => BoardFiles} */
  const filesOf = (name, ending = '') => ({
    name,
    source: join(folder, 'src', `${name}.dts${ending}`),
    blob: join(folder, 'dtb', `${name}.dtb${ending}`),
    includeDirs: [join(folder, 'include'), join(folder, 'src')],
  });
  const boards = /** @type {{ board: string }[]} */ (readJsonLines(join(folder, 'expected.jsonl')));
  const pairs = /** @type {{ base: string, overlay: string }[]} */ (
    readJsonLines(join(folder, 'overlays.jsonl'))
  );
  return {
    boards: boards.map(({ board }) => filesOf(board)),
    pairs: pairs.map(({ base, overlay }) => ({
      base: filesOf(base),
      overlay: filesOf(overlay, 'o'),
      applied: join(folder, 'dtb', `${overlay}.applied`),
    })),
    refused: [],
  };
}
