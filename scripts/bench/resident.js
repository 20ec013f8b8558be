import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Board, readConfiguration, readDeviceTree } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';
import { root } from '../workspace.js';
import { COMMAND, median, quantile, retainedBytes } from './measure.js';

/** @import { Row } from './measure.js' */

const HANDHELD = join(root, 'examples/handheld.dts');
const DEBOUNCE_MS = 5;
const EDGES = 200;
/** V8 tidies its heap once or twice in the first seconds of quiet. */
const SETTLE_MS = 20_000;
/** Longer than the interval of a poll, so that one would show. */
const IDLE_MS = 12_000;
const PLUG_CYCLES = 10_000;
const WARM_CYCLES = 100;

/** @returns {Promise<Row>} */
async function hotplugLatency() {
  const host = new SimHost({ realtime: true });
  const board = new Board(readDeviceTree(HANDHELD), { host, debounceMs: DEBOUNCE_MS });
  await board.up();
  /** @type {number[]} */
  const lateMs = [];
  let edgeMs = 0;
  board.on('hotplug', () => lateMs.push(performance.now() - edgeMs - DEBOUNCE_MS));
  for (let edge = 0; edge < EDGES; edge++) {
    edgeMs = performance.now();
    host[edge % 2 === 0 ? 'unplug' : 'plug']('HDMI-A-1');
    await board.settled();
  }
  await board.close();
  const detail = `95th percentile of ${lateMs.length} edges; median ${median(lateMs).toFixed(2)}, worst ${quantile(lateMs, 1).toFixed(2)}`;
  return {
    measure: 'Hot-plug edge to listener beyond the debounce, ms',
    value: quantile(lateMs, 0.95),
    limit: 2,
    detail,
  };
}

/**
 * @param {string} scratch
 * @returns {Promise<Row>}
 */
async function idleCpu(scratch) {
  const up = spawn(process.execPath, [
    COMMAND,
    'up',
    HANDHELD,
    '--sim',
    '--realtime',
    '--socket',
    join(scratch, 'control.sock'),
  ]);
  await once(up.stdout, 'data');
  const tasks = `/proc/${up.pid ?? 0}/task`;
  /** @returns {number} */
  const cpuNs = () =>
    readdirSync(tasks).reduce(
      (sum, task) => sum + parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8')),
      0,
    );
  await sleep(SETTLE_MS);
  const beforeNs = cpuNs();
  await sleep(IDLE_MS);
  const usedMs = (cpuNs() - beforeNs) / 1e6;
  up.kill();
  await once(up, 'close');
  return { measure: 'CPU time of an idle up, ms', value: usedMs, limit: 0, detail: `in ${IDLE_MS / 1000} s` };
}

/** @returns {Promise<Row[]>} */
async function plugCycles() {
  const folder = join(root, 'examples/addon');
  const host = new SimHost();
  const configuration = readConfiguration(join(folder, 'firstlight.config.json'));
  const board = new Board(readDeviceTree(join(folder, 'board.dts')), { host, configuration });
  await board.up();
  const startHandles = host.openHandles;
  let warmBytes = 0;
  for (let cycle = 1; cycle <= PLUG_CYCLES; cycle++) {
    host.plug('/dock', { id: 23 + (cycle % 2) });
    await board.settled();
    if (board.outputs.some(({ state }) => state !== 'on'))
      throw new Error(`an output is dark in plug cycle ${cycle}`);
    host.unplug('/dock');
    await board.settled();
    if (cycle === WARM_CYCLES) warmBytes = await retainedBytes();
  }
  const grownMB = ((await retainedBytes()) - warmBytes) / 1e6;
  const leaked = host.openHandles - startHandles;
  await board.close();
  return [
    {
      measure: `Handles gained in ${PLUG_CYCLES} add-on plug cycles`,
      value: Math.abs(leaked),
      limit: 0,
      detail: `${startHandles} at the start`,
    },
    { measure: `Heap gained after cycle ${WARM_CYCLES}, MB`, value: grownMB, limit: 5, detail: '' },
  ];
}

/**
 * @param {{ scratch: string }} places
 * @returns {Promise<Row[]>}
 */
export async function resident({ scratch }) {
  return [await hotplugLatency(), await idleCpu(scratch), ...(await plugCycles())];
}
