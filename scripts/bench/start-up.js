import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMAND, median, node } from './measure.js';

/** @import { Row } from './measure.js' */

const ROUNDS = 41;

/**
 * @param {{ blob(name: string): string | undefined, scratch: string }} places
 * @returns {Row[]}
 */
export function startUp(places) {
  const board = places.blob('omap4-panda');
  if (board === undefined) return [];
  const up = [COMMAND, 'up', board, '--sim', '--once'];
  const commands = [['-e', ''], [COMMAND, 'inspect', board], up];
  // Interleaved, so that a busy moment hits all three alike.
  const rounds = Array.from({ length: ROUNDS }, () => commands.map((args) => node(args).ms));
  const [bareMs = NaN, inspectMs = NaN, upMs = NaN] = commands.map((_, index) =>
    median(rounds.map((round) => round[index] ?? NaN)),
  );

  const meter = join(places.scratch, 'peak-memory.cjs');
  writeFileSync(
    meter,
    "process.on('exit', () => require('fs').writeSync(2, String(process.resourceUsage().maxRSS)));",
  );
  const peakMB = (Number(node(['--require', meter, ...up]).stderr) * 1024) / 1e6;

  /** @type {(ms: number) => string} */
  const detail = (ms) => `${ms.toFixed(0)} ms / ${bareMs.toFixed(0)} ms`;
  return [
    {
      measure: 'Cold inspect of omap4-panda.dtb over node -e ""',
      value: inspectMs / bareMs,
      limit: 2,
      detail: detail(inspectMs),
    },
    { measure: 'Cold up --sim --once of the same', value: upMs / bareMs, limit: 3, detail: detail(upMs) },
    { measure: 'Its peak resident memory, MB', value: peakMB, limit: 90, detail: '' },
  ];
}
