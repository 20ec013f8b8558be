// Usage: npm run bench [-- GROUP...]
// Prints a Markdown table, and exits 1 if a target is missed. Needs the corpus, dtc and cpp.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { bringUp } from './bring-up.js';
import { Corpus, wholeCorpus } from './corpus.js';
import { resident } from './resident.js';
import { scaling } from './scaling.js';
import { startUp } from './start-up.js';

/** @import { Row } from './measure.js' */

const scratch = mkdtempSync(join(tmpdir(), 'firstlight-bench-'));
/** @type {Corpus | undefined} */
let unpacked;
/** @returns {Corpus} */
const corpus = () => (unpacked ??= new Corpus(scratch));

/** @type {Record<string, () => Row[] | Promise<Row[]>>} */
const GROUPS = {
  'bring-up': () => bringUp(corpus()),
  'start-up': () => startUp(corpus()),
  corpus: () => wholeCorpus(corpus()),
  scaling: () => scaling({ scratch }),
  resident: () => resident({ scratch }),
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
