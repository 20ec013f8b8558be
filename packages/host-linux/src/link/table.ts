import type { ConnectorType, Link, Mode } from '@firstlight/core';
import { sameTiming, type Sink, takesMonitors } from '@firstlight/core/host';
import { encodeMode } from './modes.js';
import { BUS_FLAGS, MAX, MEDIA_BUS_FORMATS, MODE, SINK, SINK_FLAG } from './protocol.js';

const EDID = { blockBytes: 128, extensionCount: 126, checksum: 127 };
const EDID_HEADER = Buffer.from('00ffffffffffff00', 'hex');
const COLOR_DEPTHS = [6, 8, 10, 12, 14, 16];
const LARGEST_SIZE_MM = 0xffff;

/** All that the kernel may ask about a chain, said in advance. */
export interface Table {
  /** Best first. */
  readonly modes: readonly Mode[];
  /** A `struct fl_sink`. */
  readonly structure: Buffer;
}

export const UNPLUGGED: Table = { modes: [], structure: Buffer.alloc(SINK.bytes) };

function busFlagsOf({ flags }: Link): number {
  return BUS_FLAGS.reduce((bits, flag, bit) => (flags.includes(flag) ? bits | (1 << bit) : bits), 0);
}

function sumOf(block: Buffer): number {
  return block.subarray(0, EDID.blockBytes).reduce((sum, byte) => (sum + byte) & 0xff, 0);
}

/** As much of an EDID as the module takes. Where extensions are missing, the first block is made to say so. */
function passableEdid(bytes: Uint8Array = new Uint8Array()): Buffer {
  const blocks = Math.floor(Math.min(bytes.length, MAX.edidBytes) / EDID.blockBytes);
  const edid = Buffer.from(bytes.subarray(0, blocks * EDID.blockBytes));
  if (!edid.subarray(0, EDID_HEADER.length).equals(EDID_HEADER) || sumOf(edid) !== 0) return Buffer.alloc(0);
  edid[EDID.extensionCount] = Math.min(edid.readUInt8(EDID.extensionCount), blocks - 1);
  edid[EDID.checksum] = edid.readUInt8(EDID.checksum) - sumOf(edid);
  return edid;
}

function sizeField(mm = 0): number {
  return mm > 0 && mm <= LARGEST_SIZE_MM ? Math.round(mm) : 0;
}

export function tableOf(sink: Sink, type: ConnectorType): Table {
  const setups = sink.status === 'disconnected' ? [] : sink.setups();
  const passable = setups.flatMap((setup) => {
    const structure = encodeMode(setup.mode);
    return structure ? [{ ...setup, structure }] : [];
  });
  const link = passable[0]?.link;
  // DRM invents modes for a connected display that has none.
  if (!link) return UNPLUGGED;
  // The kernel sends every mode in one format, so a mode that needs another cannot be offered.
  const listed = passable
    .filter((other) => other.link.format === link.format && busFlagsOf(other.link) === busFlagsOf(link))
    .slice(0, MAX.modes);
  const { widthMm, heightMm, bitsPerColor = 0 } = sink.display ?? {};
  const edid = passableEdid(sink.edid);

  const structure = Buffer.alloc(SINK.bytes);
  // A monitor may take a user's own mode, which the chain then checks. Anything else takes only what it lists.
  structure.writeUInt32LE(SINK_FLAG.connected | (takesMonitors(type) ? 0 : SINK_FLAG.listedOnly), SINK.flags);
  structure.writeUInt32LE(MEDIA_BUS_FORMATS[link.format] ?? 0, SINK.busFormat);
  structure.writeUInt32LE(busFlagsOf(link), SINK.busFlags);
  structure.writeUInt32LE(COLOR_DEPTHS.includes(bitsPerColor) ? bitsPerColor : 0, SINK.bitsPerColor);
  structure.writeUInt32LE(sizeField(widthMm), SINK.widthMm);
  structure.writeUInt32LE(sizeField(heightMm), SINK.heightMm);
  structure.writeUInt32LE(listed.length, SINK.modeCount);
  structure.writeUInt32LE(edid.length, SINK.edidBytes);
  listed.forEach((setup, index) => setup.structure.copy(structure, SINK.modes + index * MODE.bytes));
  edid.copy(structure, SINK.edid);
  return { modes: listed.map(({ mode }) => mode), structure };
}

/** The table's own mode of that timing, which has the labels that the kernel does not carry. */
export function listedAs({ modes }: Table, timing: Mode): Mode | undefined {
  return modes.find((mode) => sameTiming({ ...mode, clockKHz: Math.round(mode.clockKHz) }, timing));
}
