import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { expect } from 'vitest';
import { expectCleanClose, openBoard } from './bench.js';
import { readRecording } from './recording.js';

/** The `example.dts` of the driver package in `folder`. */
export function readExample(folder) {
  return readDeviceTree(fileURLToPath(new URL(`../../packages/${folder}/example.dts`, import.meta.url)));
}

/** Expects the example's output to light twice over, without so much as a warning, and to match `expected`. */
export async function expectExampleLights(folder, expected = {}) {
  const bench = openBoard(readExample(folder));
  await bench.board.up();
  const [output] = bench.board.outputs;
  expect(output).toMatchObject({ state: 'on', problems: [], ...expected });
  await output.off();
  await output.on();
  expect(output).toMatchObject({ state: 'on', problems: [], ...expected });
  await expectCleanClose(bench);
}

/** What a panel's output has to show: the mode and flags of a recording, and the panel's size. */
export function asRecorded(file, widthMm, heightMm) {
  const { mode, busFlags } = readRecording(file);
  return { mode: { ...mode, preferred: true }, busFlags, display: { widthMm, heightMm } };
}
