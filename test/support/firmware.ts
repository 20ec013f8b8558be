import { Board } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';
import { onTestFinished } from 'vitest';
import { workspaceDrivers } from './drivers.js';

/** The image of the recordings. */
export function testImage(length) {
  return Uint8Array.from({ length }, (_, i) => 7 * i + 3 + (i >> 8));
}

/** Drops the transactions on a Lontium chip's page register, and gives each of the others its page. */
export function withoutPaging(events) {
  let page;
  return events.flatMap((event) => {
    if (event.op === 'gpio' && event.name === 'reset') page = 0;
    if (event.op !== 'i2c') return [event];
    if (event.write[0] !== 0xff) return [{ ...event, page }];
    page = event.write[1] ?? event.read[0];
    return [];
  });
}

/** `withoutPaging` for `replay`, which reduces a phase at a time while the chip keeps its page. */
export function onPage(page) {
  return (events) => withoutPaging([{ op: 'i2c', write: [0xff, page] }, ...events]);
}

const drivers = workspaceDrivers();

/** A probed chip on a board that keeps no trace, since an update can have 300,000 events. */
export async function openChip(tree, node, options = {}) {
  const host = new SimHost({ busTime: false, ...options });
  const board = new Board(tree, { host, drivers, ...options });
  const problems = [];
  board.on('problem', (problem) => problems.push(problem));
  onTestFinished(() => board.close());
  await board.bind(node);
  return { board, host, problems, chip: board.device(node), model: host.model(node) };
}

/** Calls `fault` for each host operation from now on, with its number. Returns the count so far, on request. */
export function fromNow(host, fault = () => false) {
  let count = 0;
  const stop = host.injectFault((operation) => fault(count++, operation));
  return { stop, count: () => count };
}

/** What can go wrong at the nth operation of an update. */
export const upsets = {
  'a bus error': (n) => (index) => index === n,
  'a bus that stays dead':
    (n) =>
    (index, { kind }) =>
      index >= n && kind === 'i2c' && 'nak',
  'a loss of power': (n, model) => (index) => void (index === n && model.cutPower()),
  'a dip in power that no transfer notices': (n, model) => (index) => {
    if (index !== n) return;
    model.cutPower();
    model.restorePower();
  },
};

/** Resolves to the error of an update during which `upset` strikes at operation `n`, with the chip mended again. */
export async function updateWithUpset({ host, chip, model }, image, upset, n) {
  const { stop } = fromNow(host, upsets[upset](n, model));
  const error = await chip.updateFirmware(image, { force: true }).then(
    () => undefined,
    (failure) => failure,
  );
  stop();
  if (upset === 'a loss of power') model.restorePower();
  return error;
}

export function sameBytes(a, b) {
  return Buffer.compare(a, b) === 0;
}
