import {
  badProperty,
  type DtNode,
  FirstlightError,
  type Log,
  missingProperty,
  type Mode,
} from '@firstlight/core';
import { type FixedEntry, rangeOf, type Timing, typicalMode } from '../table/entry.js';
import { optionalCell } from './properties.js';

/** Properties of a timing that no panel of the table has. */
const FOREIGN = ['de-active', 'pixelclk-active', 'syncclk-active', 'interlaced', 'doublescan', 'doubleclk'];

function typical(timing: DtNode, property: string): number {
  const length = timing.bytes(property)?.length;
  if (length === undefined) throw missingProperty(timing, property);
  if (length === 4 || length === 12) return timing.u32s(property)?.[length === 4 ? 0 : 1] ?? 0;
  throw badProperty(
    timing,
    property,
    'one cell, or three: minimum, typical, maximum',
    `${length} bytes long`,
  );
}

/** Throws unless it lies inside `ranges`. The clock is free, since boards round it to what their PLL makes. */
function readWithin(timing: DtNode, ranges: Timing): Timing {
  const axis = (name: 'h' | 'v'): Timing['h'] => {
    const read = (suffix: string, index: 0 | 1 | 2 | 3): number => {
      const value = typical(timing, name + suffix);
      const [min, , max] = rangeOf(ranges[name][index]);
      if (value >= min && value <= max) return value;
      throw badProperty(timing, name + suffix, min === max ? String(min) : `from ${min} to ${max}`, value);
    };
    return [read('active', 0), read('front-porch', 1), read('sync-len', 2), read('back-porch', 3)];
  };
  for (const sync of ['hsync', 'vsync'] as const) {
    const level = optionalCell(timing, `${sync}-active`);
    const wanted = ranges[sync] && Number(ranges[sync] === 'high');
    if ((level && 1) !== wanted)
      throw badProperty(timing, `${sync}-active`, String(wanted ?? 'left out'), level ?? 'left out');
  }
  const foreign = FOREIGN.find((property) => timing.has(property));
  if (foreign !== undefined) throw badProperty(timing, foreign, 'left out', 'given');
  const clockHz = typical(timing, 'clock-frequency');
  if (clockHz < 1000) throw badProperty(timing, 'clock-frequency', 'at least 1000', clockHz);
  return { ...ranges, clockKHz: Math.floor(clockHz / 1000), h: axis('h'), v: axis('v') };
}

/** The panel has a timing that works, so a faulty replacement costs only a warning. */
function replacement(
  node: DtNode,
  { timings: [ranges], isRanged }: FixedEntry,
  log: Log,
): Timing | undefined {
  const timing = node.child('panel-timing');
  if (!timing) return undefined;
  let objection = 'this panel has fixed modes';
  try {
    if (isRanged && ranges) return readWithin(timing, ranges);
  } catch (error) {
    if (!(error instanceof FirstlightError)) throw error;
    objection = error.diagnosis.message;
  }
  log.warn('timing-ignored', `panel-timing is ignored: ${objection}`, {
    node: timing,
    remedy: 'Correct or remove it.',
  });
  return undefined;
}

/** A single mode is preferred. Of two, neither is. */
export function fixedModes(node: DtNode, entry: FixedEntry, log: Log): Mode[] {
  const own = replacement(node, entry, log);
  const modes = (own ? [own] : entry.timings).map(typicalMode);
  return modes.length === 1 ? modes.map((mode) => ({ ...mode, preferred: true })) : modes;
}
