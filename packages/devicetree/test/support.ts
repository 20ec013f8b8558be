import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { DeviceTreeError, parseDts, parseOverlay } from '../src/index.js';

export const board = (source, options = {}) => parseDts(`/dts-v1/;\n${source}`, options);

export const overlay = (name, source) => parseOverlay(`/dts-v1/;\n/plugin/;\n${source}`, { file: name });

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** One line for each node and property, in order. */
export function dump(tree) {
  return tree
    .nodes()
    .flatMap((node) => [
      node.path,
      ...node.propertyNames.map((name) => `${node.path}:${name}=${hex(node.bytes(name))}`),
    ]);
}

/** The diagnosis with which `action` is refused. */
export function refusal(action) {
  try {
    action();
  } catch (error) {
    if (!(error instanceof DeviceTreeError)) throw error;
    return error.diagnosis;
  }
  return expect.unreachable('It was not refused.');
}

/** A folder with these files, removed after the test. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'devicetree-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
