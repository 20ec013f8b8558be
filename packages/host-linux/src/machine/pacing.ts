import { setImmediate } from 'node:timers/promises';

const LONGEST_TURN_MS = 4;

let turnStartMs = 0;

/**
 * Runs a synchronous call behind a promise. A run of such calls never leaves the microtask queue, so every few
 * milliseconds this lets signals, timers and sockets have their turn.
 */
export async function paced<T>(call: () => T): Promise<T> {
  if (performance.now() - turnStartMs >= LONGEST_TURN_MS) {
    await setImmediate();
    turnStartMs = performance.now();
  }
  return call();
}
