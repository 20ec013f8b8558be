import {
  badProperty,
  type BusFlag,
  type DtNode,
  FirstlightError,
  missingProperty,
  type Mode,
  type SyncPolarity,
} from '@firstlight/core';
import { optionalCell } from './properties.js';
import { DATA_FALLING, DATA_RISING, DE_HIGH, DE_LOW, SYNC_FALLING, SYNC_RISING } from './table/entry.js';

/** What a `panel-timing` node says. */
export interface PanelTiming {
  readonly node: DtNode;
  readonly mode: Mode;
  readonly flags: readonly BusFlag[];
}

function typical(timing: DtNode, property: string, least = 0): number {
  const length = timing.bytes(property)?.length;
  if (length === undefined) throw missingProperty(timing, property);
  if (length !== 4 && length !== 12)
    throw badProperty(
      timing,
      property,
      'one cell, or three: minimum, typical, maximum',
      `${length} bytes long`,
    );
  const value = timing.u32s(property)?.[length === 4 ? 0 : 1] ?? 0;
  if (value < least) throw badProperty(timing, property, `at least ${least}`, value);
  return value;
}

function polarity(timing: DtNode, property: string): SyncPolarity | undefined {
  const level = optionalCell(timing, property);
  if (level === undefined) return undefined;
  return level === 0 ? 'low' : 'high';
}

function readMode(timing: DtNode): Mode {
  const hsync = polarity(timing, 'hsync-active');
  const vsync = polarity(timing, 'vsync-active');
  return {
    clockKHz: Math.floor(typical(timing, 'clock-frequency', 1000) / 1000),
    hactive: typical(timing, 'hactive', 1),
    hfrontPorch: typical(timing, 'hfront-porch'),
    hsyncLen: typical(timing, 'hsync-len'),
    hbackPorch: typical(timing, 'hback-porch'),
    vactive: typical(timing, 'vactive', 1),
    vfrontPorch: typical(timing, 'vfront-porch'),
    vsyncLen: typical(timing, 'vsync-len'),
    vbackPorch: typical(timing, 'vback-porch'),
    ...(hsync && { hsync }),
    ...(vsync && { vsync }),
    ...(timing.has('interlaced') && { interlaced: true }),
    ...(timing.has('doublescan') && { doubleScan: true }),
    ...(timing.has('doubleclk') && { doubleClock: true }),
    preferred: true,
  };
}

function readFlags(timing: DtNode): BusFlag[] {
  const de = polarity(timing, 'de-active');
  // These two name the edge on which the source drives, and the panel samples on the other.
  const data = polarity(timing, 'pixelclk-active');
  const sync = polarity(timing, 'syncclk-active') ?? data;
  const flags: BusFlag[] = [];
  if (de) flags.push(de === 'high' ? DE_HIGH : DE_LOW);
  if (data) flags.push(data === 'high' ? DATA_FALLING : DATA_RISING);
  if (sync) flags.push(sync === 'high' ? SYNC_FALLING : SYNC_RISING);
  return flags;
}

/** Reads the panel's `panel-timing` child, and throws if it is missing or malformed. */
export function readPanelTiming(panel: DtNode): PanelTiming {
  const node = panel.child('panel-timing');
  if (node) return { node, mode: readMode(node), flags: readFlags(node) };
  throw new FirstlightError('missing-property', 'the required child node panel-timing is missing', {
    node: panel,
    expected: 'panel-timing',
    remedy: panel.child('display-timings')
      ? 'This binding has no display-timings: move the native timing into a child named panel-timing.'
      : "Add a panel-timing child with the figures from the panel's datasheet.",
  });
}
