import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../workspace.js';
import { COMMAND, node, parseJson, timed } from './measure.js';

/** @import { Row } from './measure.js' */

/** The corpus of mainline boards, unpacked outside the project. */
export class Corpus {
  /** @param {string} scratch */
  constructor(scratch) {
    const folder = process.env.FIRSTLIGHT_CORPUS ?? join(root, '../shared/corpus');
    execFileSync('tar', ['-xf', join(folder, 'boards.tar.xz'), '-C', scratch]);
    this.scratch = scratch;
    this.folder = join(scratch, 'boards');
    const lines = readFileSync(join(this.folder, 'expected.jsonl'), 'utf8').trimEnd().split('\n');
    this.boards = lines.map((line) => /** @type {{ board: string }} */ (parseJson(line)).board);
  }

  /**
   * @param {string} name
   * @returns {string}
   */
  blob(name) {
    return join(this.folder, 'dtb', `${this.boards.find((board) => board.endsWith(`/${name}`)) ?? name}.dtb`);
  }
}

/**
 * @param {Corpus} corpus
 * @returns {Row[]}
 */
export function wholeCorpus({ folder, boards }) {
  /** @type {(measure: string, limit: number, files: string[], eachFile: string) => Row} */
  const compare = (measure, limit, files, eachFile) => {
    const oursMs = node([COMMAND, 'inspect', '--json', ...files]).ms;
    const theirsMs = timed('bash', [
      '-eo',
      'pipefail',
      '-c',
      `cd "$0"; for file; do ${eachFile} >/dev/null; done`,
      folder,
      ...files,
    ]).ms;
    return {
      measure,
      value: oursMs / theirsMs,
      limit,
      detail: `${oursMs.toFixed(0)} ms / ${theirsMs.toFixed(0)} ms`,
    };
  };
  const cpp = 'cpp -nostdinc -undef -D__DTS__ -x assembler-with-cpp -I include -I src "$file"';
  return [
    compare(
      `inspect of ${boards.length} DTBs over dtc on each`,
      0.5,
      boards.map((board) => join(folder, 'dtb', `${board}.dtb`)),
      'dtc -q -I dtb -O dts "$file"',
    ),
    compare(
      `inspect of ${boards.length} DTS over cpp and dtc on each`,
      1,
      boards.map((board) => join(folder, 'src', `${board}.dts`)),
      `${cpp} | dtc -q -i "\${file%/*}" -O dtb`,
    ),
  ];
}
