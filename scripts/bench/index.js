// Usage: npm run bench [-- GROUP...]
// Prints a Markdown table, and exits 1 if a target is missed. Needs dtc, cpp, python3-luma.lcd, and the corpus or FIRSTLIGHT_TREE.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { namedTree, openCorpus } from '../corpus/index.js';
import { bringUp } from './bring-up.js';
import { wholeCorpus } from './corpus.js';
import { pixels } from './pixels.js';
import { resident } from './resident.js';
import { scaling } from './scaling.js';
import { startUp } from './start-up.js';

/** @import { Row } from './measure.js' */

const scratch = mkdtempSync(join(tmpdir(), 'firstlight-bench-'));

/**
 * The DTB of a board that a target is set for. A source tree may lack it.
 *
 * @param {string} name
 * @returns {string | undefined}
 */
function blob(name) {
  const board = openCorpus().boards.find((each) => each.name.endsWith(`/${name}`));
  if (!board && namedTree === undefined) throw new Error(`The corpus has no board ${name}.`);
  if (!board) console.log(`| Measures of ${name} | left out | | FIRSTLIGHT_TREE has no such board |`);
  return board?.blob;
}

/** @type {Record<string, () => Row[] | Promise<Row[]>>} */
const GROUPS = {
  'bring-up': () => bringUp({ blob, scratch }),
  'start-up': () => startUp({ blob, scratch }),
  corpus: () => wholeCorpus(openCorpus().boards),
  scaling: () => scaling({ scratch }),
  resident: () => resident({ scratch }),
  pixels: () => pixels({ scratch }),
};

try {
  console.log(
    `Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model ?? 'an unknown processor'}\n`,
  );
  console.log('| Measure | Result | At most | From |\n| --- | --- | --- | --- |');
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)) {
    const group = GROUPS[name];
    if (!group)
      throw new Error(`There is no group "${name}". The groups are: ${Object.keys(GROUPS).join(', ')}.`);
    for (const { measure, value, limit, detail } of await group()) {
      const isMet = value <= limit;
      if (!isMet) process.exitCode = 1;
      console.log(
        `| ${measure} | ${Number(value.toPrecision(3))}${isMet ? '' : ' MISSED'} | ${limit} | ${detail} |`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
