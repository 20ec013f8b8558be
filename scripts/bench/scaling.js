import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Board, discoverDrivers } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { SimHost } from '@firstlight/host-sim';
import { boardSource } from './boards.js';
import { median, retainedBytes } from './measure.js';

/** @import { Row } from './measure.js' */

/** @typedef {() => Promise<{ close(): Promise<unknown> }>} Job Resolves at its largest, and is then closed. */

const ROUNDS = 9;
/** Several at once, so that their memory stands out from the noise of the heap. */
const COPIES = 10;

/**
 * @param {Job} job
 * @returns {Promise<number>}
 */
async function timeMs(job) {
  const startMs = performance.now();
  await (await job()).close();
  return performance.now() - startMs;
}

/**
 * @param {Job} job
 * @returns {Promise<number>}
 */
async function memoryBytes(job) {
  const samples = [];
  // The first sample also sees the end of whatever ran before it.
  for (let sample = 0; sample < 3; sample++) {
    const before = await retainedBytes();
    const running = [];
    for (let copy = 0; copy < COPIES; copy++) running.push(await job());
    samples.push(((await retainedBytes()) - before) / COPIES);
    await Promise.all(running.splice(0).map((each) => each.close()));
  }
  return median(samples);
}

/**
 * From source text to lit outputs and down again.
 *
 * @param {Parameters<typeof boardSource>[0]} size
 * @returns {Job}
 */
function boardJob(size) {
  const source = boardSource(size);
  const drivers = discoverDrivers();
  return async () => {
    const board = new Board(parseDts(source), { host: new SimHost(), drivers });
    await board.up();
    const lit = board.outputs.filter(({ state }) => state === 'on').length;
    if (lit !== (size.outputs ?? 1))
      throw new Error(`only ${lit} outputs of ${JSON.stringify(size)} came up`);
    return board;
  };
}

/**
 * @param {string} scratch
 * @param {number} count
 * @returns {Job}
 */
function discoveryJob(scratch, count) {
  const project = join(scratch, `${count}-drivers`);
  for (let index = 0; index < count; index++) {
    const folder = join(project, 'node_modules', `driver-${index}`);
    const firstlight = { api: 1, devices: [{ compatible: [`example,chip${index}`], role: 'bridge' }] };
    mkdirSync(folder, { recursive: true });
    writeFileSync(
      join(folder, 'package.json'),
      JSON.stringify({ name: `driver-${index}`, version: '1.0.0', firstlight }),
    );
  }
  return () => {
    const drivers = discoverDrivers({ searchFrom: [project] });
    if (drivers.packages.length < count)
      throw new Error(`only ${drivers.packages.length} of ${count} drivers were found`);
    return Promise.resolve({ drivers, close: () => Promise.resolve() });
  };
}

/**
 * Inside one warm process, so that Node's start does not hide how the work itself grows.
 *
 * @param {{ scratch: string }} places
 * @returns {Promise<Row[]>}
 */
export async function scaling({ scratch }) {
  /** @type {[string, number, (count: number) => Job][]} */
  const dimensions = [
    ['nodes', 1000, (otherNodes) => boardJob({ otherNodes })],
    ['outputs', 8, (outputs) => boardJob({ outputs })],
    ['elements in a chain', 6, (length) => boardJob({ bridges: length - 1 })],
    ['installed drivers', 100, (count) => discoveryJob(scratch, count)],
  ];
  /** @type {Row[]} */
  const rows = [];
  for (const [what, count, jobOf] of dimensions) {
    const [small, large] = [jobOf(count), jobOf(10 * count)];
    const smallMs = [];
    const largeMs = [];
    for (let round = 0; round < 2 * ROUNDS; round++) {
      // Ten small runs make as much garbage as one large, so both pay for their collections.
      let sumMs = 0;
      for (let run = 0; run < 10; run++) sumMs += await timeMs(small);
      smallMs.push(sumMs / 10);
      largeMs.push(await timeMs(large));
    }
    const [fewMs, manyMs] = [median(smallMs.slice(ROUNDS)), median(largeMs.slice(ROUNDS))];
    const [fewBytes, manyBytes] = [await memoryBytes(small), await memoryBytes(large)];
    const measure = `${10 * count} ${what} over ${count}`;
    rows.push(
      {
        measure: `${measure}: time`,
        value: manyMs / fewMs,
        limit: 12,
        detail: `${manyMs.toFixed(1)} ms / ${fewMs.toFixed(1)} ms`,
      },
      {
        measure: `${measure}: memory`,
        value: manyBytes / fewBytes,
        limit: 12,
        detail: `${(manyBytes / 1000).toFixed(0)} kB / ${(fewBytes / 1000).toFixed(0)} kB`,
      },
    );
  }
  return rows;
}
