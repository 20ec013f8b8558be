// The real boards for the corpus suite and the benchmark: those of the tree in FIRSTLIGHT_TREE, or else the corpus.
import { openArchive } from './archive.js';
import { openSourceTree } from './source-tree.js';

/**
 * @typedef {object} BoardFiles
 * @property {string} name Its path, without the ending.
 * @property {string} source
 * @property {string} blob From cpp and `dtc -@`.
 * @property {string[]} includeDirs What cpp and dtc need. firstlight has to find them by itself.
 */

/**
 * @typedef {object} Corpus
 * @property {BoardFiles[]} boards
 * @property {{ base: BoardFiles, overlay: BoardFiles, applied: string }[]} pairs `applied` is from fdtoverlay.
 * @property {(BoardFiles & { reason: string })[]} refused Sources that cpp or dtc does not take.
 */

export const namedTree = process.env.FIRSTLIGHT_TREE === '' ? undefined : process.env.FIRSTLIGHT_TREE;

/** @type {Corpus | undefined} */
let opened;

/** @returns {Corpus} */
export function openCorpus() {
  return (opened ??= namedTree === undefined ? openArchive() : openSourceTree(namedTree));
}
