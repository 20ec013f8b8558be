import { join } from 'node:path';
import { boardsFolder, readJsonLines } from '../../scripts/corpus/archive.js';
import { namedTree, openCorpus } from '../../scripts/corpus/index.js';

export { boardsFolder, corpusFolder, readJsonLines } from '../../scripts/corpus/archive.js';

/** False on a source tree. A test that needs the corpus's lists, its monitors, its counts or a certain board is then skipped. */
export const hasCorpus = namedTree === undefined;

/** Each has a `name`, its `source`, and the `blob` that cpp and `dtc -@` made of it. */
export const everyBoard = () => openCorpus().boards;

/** Each has a `base` and an `overlay`, like boards, and the tree that fdtoverlay made of them as `applied`. */
export const everyOverlay = () => openCorpus().pairs;

/** Sources that cpp or dtc does not take, each with the `reason`. */
export const refusedSources = () => openCorpus().refused;

/** The boards with their expected `outputs` and `captureInputs`. None on a source tree. */
export function listedBoards() {
  if (!hasCorpus) return [];
  const entries = readJsonLines(join(boardsFolder(), 'expected.jsonl'));
  return everyBoard().map((board, index) => ({ ...board, ...(entries[index] as object) }));
}
