import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { DOCK, exampleFile, openDock } from '../../../test/support/addon.js';

export const EEPROM = `${DOCK}/i2c-id/eeprom@51`;
export const BRIDGE = `${DOCK}/i2c-display/bridge@2d`;

/** The example board, running. Its `story` is what the connector has done since: overlays, and its reset line. */
export async function up(options = {}) {
  const dock = openDock(options);
  const events = [];
  const note = (text) => events.push({ text, t: dock.host.clock.nowUs() });
  dock.board.on('overlay', ({ name, applied }) =>
    note(`${applied ? '+' : '-'}${name.replace(/.*\/|\..*/g, '')}`),
  );
  dock.board.on('trace', ({ node, op, value }) => node === DOCK && op === 'gpio' && note(`reset ${value}`));
  await dock.board.up();
  events.length = 0;
  return {
    ...dock,
    events,
    story: () => events.map(({ text }) => text),
    wait: (ms) => dock.host.clock.delayUs(ms * 1000),
  };
}

export const without =
  (...properties) =>
  (tree) =>
    properties.forEach((name) => tree.find(DOCK).deleteProperty(name));
export const codesOf = ({ problems }) => problems.map(({ code }) => code);

export function overlayFile(name, text) {
  const folder = mkdtempSync(join(tmpdir(), 'firstlight-addon-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** A copy of one of the example's overlays, with some text replaced. */
export function altered(name, ...replacements) {
  const original = readFileSync(exampleFile(name), 'utf8');
  return overlayFile(
    name,
    replacements.reduce((text, [from, to]) => text.replace(from, to), original),
  );
}
