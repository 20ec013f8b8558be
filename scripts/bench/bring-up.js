import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Board, readDeviceTree } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';
import { boardSource } from './boards.js';
import { COMMAND, median, node, parseJson } from './measure.js';

/** @import { Row } from './measure.js' */
/** @import { TraceEvent } from '@firstlight/core' */

const RUNS = 9;

/**
 * In a new process each time, as a user's would be.
 *
 * @param {string} file
 * @param {string[]} [more]
 * @returns {number}
 */
function realUpUs(file, more = []) {
  const { stdout } = node([COMMAND, 'up', file, '--sim', '--realtime', '--once', '--json', ...more]);
  return /** @type {{ upUs: number }} */ (parseJson(stdout)).upUs;
}

/**
 * On a virtual clock with no bus time, only the chips' waits on the longest path are left.
 *
 * @param {string} file
 * @returns {Promise<number>}
 */
async function demandedUs(file) {
  const board = new Board(readDeviceTree(file), { host: new SimHost({ busTime: false }) });
  const { upUs } = await board.up();
  await board.close();
  return upUs;
}

/**
 * @param {string} traceFile
 * @returns {{ waits: number, cutShort: number }}
 */
function checkWaits(traceFile) {
  const events = readFileSync(traceFile, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => /** @type {TraceEvent} */ (parseJson(line)));
  const margins = events.flatMap((event, index) => {
    const next = events.slice(index + 1).find((later) => later.node === event.node);
    return event.op === 'delay' && next ? next.t - event.t - event.us : [];
  });
  return { waits: margins.length, cutShort: margins.filter((us) => us < 0).length };
}

/**
 * @param {{ blob(name: string): string | undefined, scratch: string }} places
 * @returns {Promise<Row[]>}
 */
export async function bringUp(places) {
  /** @type {Row[]} */
  const rows = [];
  const traceFile = join(places.scratch, 'trace.jsonl');
  for (const name of ['omap3-n900', 'omap3-evm']) {
    const file = places.blob(name);
    if (file === undefined) continue;
    const waitsUs = await demandedUs(file);
    const realUs = median(Array.from({ length: RUNS }, () => realUpUs(file)));
    realUpUs(file, ['--trace', traceFile]);
    const { waits, cutShort } = checkWaits(traceFile);
    rows.push(
      {
        measure: `Bring-up of ${name} over its waits`,
        value: realUs / waitsUs,
        limit: 1.05,
        detail: `${realUs / 1000} ms / ${waitsUs / 1000} ms`,
      },
      { measure: `Waits cut short on ${name}`, value: cutShort, limit: 0, detail: `of ${waits}` },
    );
  }
  const [one = NaN, eight = NaN] = [1, 8].map((outputs) => {
    const file = join(places.scratch, `${outputs}-outputs.dts`);
    writeFileSync(file, boardSource({ outputs }));
    return median(Array.from({ length: RUNS }, () => realUpUs(file)));
  });
  return [
    ...rows,
    {
      measure: 'Eight independent outputs over one',
      value: eight / one,
      limit: 1.2,
      detail: `${eight / 1000} ms / ${one / 1000} ms`,
    },
  ];
}
