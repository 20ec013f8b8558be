import { type Board, FirstlightError } from '@firstlight/core';
import type { ControlJson } from '../json/protocol.js';
import { soleOutput, useControl } from './controls.js';

type Level = Extract<ControlJson, { kind: 'integer' }>;

const AMOUNT = /^([+-]?)(?:(\d+|0x[\da-f]+)|(\d+(?:\.\d+)?)%)$/i;

/** A step stops at the end of the range, and moves by at least one level, however few the backlight has. */
function levelFor(wish: number | string, { min, max, value, node }: Level): number {
  const seen = String(wish).trim();
  const [, sign, levels, percent] = AMOUNT.exec(seen) ?? [];
  const size = percent === undefined ? Number(levels) : ((max - min) * Number(percent)) / 100;
  if (sign && typeof wish === 'string') {
    const step = Math.max(Math.round(size), Math.sign(size));
    return Math.min(max, Math.max(min, Number(value) + (sign === '+' ? step : -step)));
  }
  const level = percent === undefined ? size : min + size;
  if (!sign && level >= min && level <= max) return Math.round(level);
  const expected = seen.endsWith('%')
    ? 'from 0% to 100%, or a step such as +10%'
    : `a whole number from ${min} to ${max}, a percentage, or a step such as +10%`;
  throw new FirstlightError('bad-value', `brightness takes ${expected}, not "${seen}"`, {
    node,
    expected,
    seen,
  });
}

/** `wish` is a level, a percentage such as "40%", or text with a sign for a step of either. */
export async function useBrightness(
  board: Board,
  id: string | undefined,
  wish: number | string | undefined,
): Promise<ControlJson> {
  const dimmable = board.outputs.filter(({ dimmer, state }) => dimmer && state !== 'standby');
  const output = id === undefined ? soleOutput(dimmable, 'has a brightness') : board.output(id);
  const { dimmer } = output;
  if (!dimmer)
    throw new FirstlightError('no-such-control', `${output.id} has no backlight that firstlight can dim`);
  const now = await useControl(board, dimmer.node, 'brightness');
  if (wish === undefined) return now;
  return useControl(board, dimmer.node, 'brightness', now.kind === 'integer' ? levelFor(wish, now) : wish);
}
