import { formatMode, refreshHz } from '@firstlight/core';
import type { ModeJson } from '@firstlight/core/host';
import { modeFromJson } from '../json/board.js';

export function modeName(mode: ModeJson): string {
  return formatMode(modeFromJson(mode));
}

function axis(name: string, figures: readonly number[], polarity: string | null): string {
  return `${name} ${figures.join('/')}${polarity ? ` ${polarity}` : ''}`;
}

/** The rates, then each axis as active, front porch, sync, back porch and the sync's active level. */
export function timingCells(mode: ModeJson): string[] {
  return [
    `${(mode.clockKHz / 1000).toFixed(3)} MHz`,
    `${refreshHz(modeFromJson(mode)).toFixed(2)} Hz`,
    axis('h', [mode.hactive, mode.hfrontPorch, mode.hsyncLen, mode.hbackPorch], mode.hsync),
    axis('v', [mode.vactive, mode.vfrontPorch, mode.vsyncLen, mode.vbackPorch], mode.vsync),
  ];
}
