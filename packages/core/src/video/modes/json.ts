import type { Mode, SyncPolarity } from '../../contracts/video.js';

/** A mode as the command's JSON output spells it. */
export interface ModeJson {
  readonly clockKHz: number;
  readonly hactive: number;
  readonly hfrontPorch: number;
  readonly hsyncLen: number;
  readonly hbackPorch: number;
  readonly vactive: number;
  readonly vfrontPorch: number;
  readonly vsyncLen: number;
  readonly vbackPorch: number;
  readonly hsync: SyncPolarity | null;
  readonly vsync: SyncPolarity | null;
  readonly interlaced: boolean;
}

/** The same keys for every mode, with null for a polarity that the display does not state. */
export function modeToJson(mode: Mode): ModeJson {
  return {
    clockKHz: mode.clockKHz,
    hactive: mode.hactive,
    hfrontPorch: mode.hfrontPorch,
    hsyncLen: mode.hsyncLen,
    hbackPorch: mode.hbackPorch,
    vactive: mode.vactive,
    vfrontPorch: mode.vfrontPorch,
    vsyncLen: mode.vsyncLen,
    vbackPorch: mode.vbackPorch,
    hsync: mode.hsync ?? null,
    vsync: mode.vsync ?? null,
    interlaced: mode.interlaced ?? false,
  };
}
