import { CPP_FLAGS } from '../corpus/source-tree.js';
import { COMMAND, node, timed } from './measure.js';

/** @import { BoardFiles } from '../corpus/index.js' */
/** @import { Row } from './measure.js' */

/**
 * @param {BoardFiles[]} boards
 * @returns {Row[]}
 */
export function wholeCorpus(boards) {
  /** @type {(measure: string, limit: number, form: 'source' | 'blob', eachFile: string) => Row} */
  const compare = (measure, limit, form, eachFile) => {
    const oursMs = node([COMMAND, 'inspect', '--json', ...boards.map((board) => board[form])]).ms;
    let theirsMs = 0;
    for (const folders of new Set(boards.map(({ includeDirs }) => includeDirs.join('\n')))) {
      const files = boards
        .filter(({ includeDirs }) => includeDirs.join('\n') === folders)
        .map((board) => board[form]);
      const script = `readarray -t folders <<<"$0"; for file; do ${eachFile} >/dev/null; done`;
      theirsMs += timed('bash', ['-eo', 'pipefail', '-c', script, folders, ...files]).ms;
    }
    return {
      measure,
      value: oursMs / theirsMs,
      limit,
      detail: `${oursMs.toFixed(0)} ms / ${theirsMs.toFixed(0)} ms`,
    };
  };
  const cpp = `cpp ${CPP_FLAGS.join(' ')} "\${folders[@]/#/-I}" "$file"`;
  return [
    compare(`inspect of ${boards.length} DTBs over dtc on each`, 0.5, 'blob', 'dtc -q -I dtb -O dts "$file"'),
    compare(
      `inspect of ${boards.length} DTS over cpp and dtc on each`,
      1,
      'source',
      `${cpp} | dtc -q -i "\${file%/*}" "\${folders[@]/#/-i}" -O dtb`,
    ),
  ];
}
