import { htotal, type Mode, type SyncPolarity, vtotal } from '@firstlight/core';
import { AXIS, MAX, MODE, MODE_FLAG } from './protocol.js';

/** Where the picture, the front porch, the sync pulse and the back porch end. */
type Axis = readonly [active: number, syncStart: number, syncEnd: number, total: number];

const AXIS_FIELDS = [AXIS.active, AXIS.syncStart, AXIS.syncEnd, AXIS.total];

function isValid([active, syncStart, syncEnd, total]: Axis): boolean {
  return active > 0 && active <= syncStart && syncStart <= syncEnd && syncEnd <= total && total <= MAX.total;
}

function axisOf(active: number, frontPorch: number, syncLen: number, total: number): Axis {
  return [active, active + frontPorch, active + frontPorch + syncLen, total];
}

function axisAt(structure: Buffer, offset: number): Axis {
  const at = (field: number): number => structure.readUInt16LE(offset + field);
  return [at(AXIS.active), at(AXIS.syncStart), at(AXIS.syncEnd), at(AXIS.total)];
}

function polarityFlag(polarity: SyncPolarity | undefined, high: number, low: number): number {
  return polarity === undefined ? 0 : { high, low }[polarity];
}

function polarityIn(flags: number, high: number, low: number): SyncPolarity | undefined {
  if (flags & high) return 'high';
  return flags & low ? 'low' : undefined;
}

/**
 * A `struct fl_mode`, or undefined if the module would refuse it. DRM counts the lines of a whole frame. A mode with
 * doubled pixels goes as the raster that is on the wires, since few controllers heed DRM's flag for it.
 */
export function encodeMode(mode: Mode): Buffer | undefined {
  const fields = mode.interlaced ? 2 : 1;
  const clockKHz = Math.round(mode.clockKHz);
  const h = axisOf(mode.hactive, mode.hfrontPorch, mode.hsyncLen, htotal(mode));
  const v = axisOf(mode.vactive, fields * mode.vfrontPorch, fields * mode.vsyncLen, vtotal(mode));
  if (!(clockKHz > 0 && clockKHz <= MAX.clockKhz && isValid(h) && isValid(v))) return undefined;
  const structure = Buffer.alloc(MODE.bytes);
  structure.writeUInt32LE(clockKHz, MODE.clockKhz);
  AXIS_FIELDS.forEach((field, index) => {
    structure.writeUInt16LE(h[index] ?? 0, MODE.h + field);
    structure.writeUInt16LE(v[index] ?? 0, MODE.v + field);
  });
  const flags =
    polarityFlag(mode.hsync, MODE_FLAG.hsyncHigh, MODE_FLAG.hsyncLow) |
    polarityFlag(mode.vsync, MODE_FLAG.vsyncHigh, MODE_FLAG.vsyncLow) |
    (mode.interlaced ? MODE_FLAG.interlaced : 0) |
    (mode.doubleScan ? MODE_FLAG.doubleScan : 0);
  structure.writeUInt32LE(flags, MODE.flags);
  return structure;
}

/** Undefined if the structure holds no timing. */
export function decodeMode(structure: Buffer): Mode | undefined {
  const clockKHz = structure.readUInt32LE(MODE.clockKhz);
  const [h, v] = [axisAt(structure, MODE.h), axisAt(structure, MODE.v)];
  if (clockKHz === 0 || clockKHz > MAX.clockKhz || !isValid(h) || !isValid(v)) return undefined;
  const flags = structure.readUInt32LE(MODE.flags);
  const interlaced = (flags & MODE_FLAG.interlaced) !== 0;
  const perField = (lines: number): number => (interlaced ? Math.floor(lines / 2) : lines);
  const hsync = polarityIn(flags, MODE_FLAG.hsyncHigh, MODE_FLAG.hsyncLow);
  const vsync = polarityIn(flags, MODE_FLAG.vsyncHigh, MODE_FLAG.vsyncLow);
  return {
    clockKHz,
    hactive: h[0],
    hfrontPorch: h[1] - h[0],
    hsyncLen: h[2] - h[1],
    hbackPorch: h[3] - h[2],
    vactive: v[0],
    vfrontPorch: perField(v[1] - v[0]),
    vsyncLen: perField(v[2] - v[1]),
    vbackPorch: perField(v[3] - v[2]),
    ...(hsync && { hsync }),
    ...(vsync && { vsync }),
    ...(interlaced && { interlaced }),
    ...((flags & MODE_FLAG.doubleScan) !== 0 && { doubleScan: true }),
  };
}
