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
  return unpacked('boards');
}

/**
 * @param {string} name Of an archive, and of the one folder in it.
 * @returns {string} That folder.
 */
export function unpacked(name) {
  const archive = join(corpusFolder, `${name}.tar.xz`);
  if (!existsSync(archive)) {
    throw new Error(
      `There is no corpus in ${corpusFolder}. Name its folder in FIRSTLIGHT_CORPUS, or a Linux or U-Boot source tree in FIRSTLIGHT_TREE.`,
    );
  }
  const cache = join(tmpdir(), `firstlight-corpus-${statSync(archive).size}`);
  const folder = join(cache, name);
  if (!existsSync(folder)) {
    mkdirSync(cache, { recursive: true });
    const staging = mkdtempSync(join(cache, 'unpacking-'));
    execFileSync('tar', ['-xf', archive, '-C', staging]);
    try {
      renameSync(join(staging, name), folder);
    } catch (error) {
      // Another test file may have unpacked it meanwhile.
      if (!existsSync(folder)) throw error;
    }
    rmSync(staging, { recursive: true });
  }
  return folder;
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
