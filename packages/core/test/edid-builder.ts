import type { Mode } from '../src/contracts/video.js';

/** A mode from its figures in the order in which a line and a frame run. */
export function timing(clockKHz: number, h: number[], v: number[], more: Partial<Mode> = {}): Mode {
  const [hactive, hfrontPorch, hsyncLen, hbackPorch] = h as [number, number, number, number];
  const [vactive, vfrontPorch, vsyncLen, vbackPorch] = v as [number, number, number, number];
  return {
    clockKHz,
    hactive,
    hfrontPorch,
    hsyncLen,
    hbackPorch,
    vactive,
    vfrontPorch,
    vsyncLen,
    vbackPorch,
    ...more,
  };
}

export const HIGH = { hsync: 'high', vsync: 'high' } as const;
export const LOW = { hsync: 'low', vsync: 'low' } as const;
export const FULL_HD = timing(148_500, [1920, 88, 44, 148], [1080, 4, 5, 36], HIGH);

export const word = (value: number) => [value & 0xff, value >> 8];
const sum = (bytes: number[]) => bytes.reduce((total, byte) => total + byte, 0);
const pad = (bytes: number[], length: number, filler = 0) => [
  ...bytes,
  ...Array(length - bytes.length).fill(filler),
];

export function block(content: number[]): number[] {
  return [...pad(content, 127), -sum(content) & 0xff];
}

export function detailed(mode: Mode, { flags = 0x18, sizeMm = [0, 0] } = {}) {
  const twelveBits = (a: number, b: number) => [a & 0xff, b & 0xff, ((a >> 8) << 4) | (b >> 8)];
  const { hfrontPorch, hsyncLen, vfrontPorch, vsyncLen } = mode;
  return [
    ...word(mode.clockKHz / 10),
    ...twelveBits(mode.hactive, hfrontPorch + hsyncLen + mode.hbackPorch),
    ...twelveBits(mode.vactive / (mode.interlaced ? 2 : 1), vfrontPorch + vsyncLen + mode.vbackPorch),
    hfrontPorch & 0xff,
    hsyncLen & 0xff,
    ((vfrontPorch & 15) << 4) | (vsyncLen & 15),
    ((hfrontPorch >> 8) << 6) | ((hsyncLen >> 8) << 4) | ((vfrontPorch >> 4) << 2) | (vsyncLen >> 4),
    ...twelveBits(sizeMm[0]!, sizeMm[1]!),
    0,
    0,
    flags | (mode.interlaced ? 0x80 : 0) | (mode.vsync === 'high' ? 4 : 0) | (mode.hsync === 'high' ? 2 : 0),
  ];
}

export const descriptor = (tag: number, content: number[]) => pad([0, 0, 0, tag, 0, ...content], 18);
export const name = (text: string) =>
  descriptor(0xfc, pad([...Buffer.from(`${text}\n`, 'latin1')], 13, 0x20));

export const dataBlock = (tag: number, payload: number[]) => [(tag << 5) | payload.length, ...payload];
export const hdmiBlock = (...more: number[]) => dataBlock(3, [0x03, 0x0c, 0x00, 0x10, 0x00, ...more]);
export const forumBlock = (tmdsMHz: number) => dataBlock(3, [0xd8, 0x5d, 0xc4, 1, tmdsMHz / 5, 0x80, 0]);

export function cta(dataBlocks: number[][], descriptors: number[][] = [], flags = 0) {
  return block([0x02, 3, 4 + dataBlocks.flat().length, flags, ...dataBlocks.flat(), ...descriptors.flat()]);
}

/** A DisplayID extension with one data block. */
export function displayId(tag: number, revision: number, payload: number[]) {
  const section = [
    tag < 0x20 ? 0x13 : 0x20,
    3 + payload.length,
    0,
    0,
    tag,
    revision,
    payload.length,
    ...payload,
  ];
  return block([0x70, ...section, -sum(section) & 0xff]);
}

interface Parts {
  revision?: number;
  sizeCm?: number[];
  established?: number[];
  standard?: number[];
  descriptors?: number[][];
  extensions?: number[][];
  /** The count in the base block, if not the true one. */
  announced?: number;
}

/** An EDID of the maker "FLT" that lists only what it is given. */
export function edid(parts: Parts = {}) {
  const {
    revision = 3,
    sizeCm = [0, 0],
    established = [],
    standard = [],
    descriptors = [],
    extensions = [],
  } = parts;
  const base = block([
    ...[0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00],
    ...[0x19, 0x94, 0x34, 0x12, 0, 0, 0, 0, 1, 34, 1, revision],
    ...[0x80, ...sizeCm, 120, 0x0e],
    ...[0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54],
    ...pad(established, 3),
    ...pad(standard, 16, 0x01),
    ...[0, 1, 2, 3].flatMap((index) => descriptors[index] ?? descriptor(0x10, [])),
    parts.announced ?? extensions.length,
  ]);
  return Uint8Array.from([...base, ...extensions.flat()]);
}
