import type { ConnectorType, Mode } from '../../contracts/video.js';
import { dmtModes } from './dmt.js';
import { parseTiming } from './table.js';
import { refreshHz, sortModes } from './timing.js';

// ITU-R BT.601 sampling of the two television systems.
const PAL = '13500 720 12 63 69 576 2 3 19 --i';
const NTSC = '13500 720 19 62 57 480 4 3 15 --i';

/** What to offer a display that names no modes, best first. None is preferred. */
export function fallbackModes(type: ConnectorType): Mode[] {
  if (type === 'Composite' || type === 'SVIDEO') return [parseTiming(PAL), parseTiming(NTSC)];
  return sortModes(
    dmtModes().filter(
      (mode) => mode.hactive <= 1024 && mode.vactive <= 768 && Math.round(refreshHz(mode)) <= 60,
    ),
  );
}
