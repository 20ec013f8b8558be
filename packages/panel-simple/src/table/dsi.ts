import type { Entry } from './entry.js';

/** Parallel panels that are sold with a bridge, as one DSI display. */
// prettier-ignore
export const DSI_PANELS: Readonly<Record<string, Entry>> = {
  'raspberrypi,7inch-dsi': { sizeMm: [154, 86], bitsPerColor: 8, format: 'RGB888_1X24',
    fixed: [{ clockKHz: 30000, h: [800, 131, 2, 45], v: [480, 7, 2, 22], hsync: 'low', vsync: 'low' }] },
};
