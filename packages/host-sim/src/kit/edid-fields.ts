import { FirstlightError, formatMode, type Mode } from '@firstlight/core';

export const UNUSED_DESCRIPTOR = [0, 0, 0, 0x10, ...Array<number>(14).fill(0)];

const BLOCK_BYTES = 128;
const MANUFACTURER = 'FLT';
/** Bits per colour, by their code. */
const DEPTHS = [undefined, 6, 8, 10, 12, 14, 16];
const YEAR = 2024;
const NAME_LENGTH = 13;
/** The x and y of red, green, blue and white. */
const SRGB = [0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329];

export interface Size {
  readonly widthMm: number;
  readonly heightMm: number;
}

/** What differs between the base blocks that are made here. */
export interface BaseBlock extends Size {
  readonly manufacturer?: string;
  readonly productCode?: number;
  readonly bitsPerColor?: number;
  readonly revision: 3 | 4;
  readonly features: number;
  readonly establishedTimings: number;
  /** Four. */
  readonly descriptors: readonly (readonly number[])[];
  readonly extensionCount: number;
}

function word(value: number): number[] {
  return [value & 0xff, value >> 8];
}

/** The low bytes of two 12-bit figures, then their high nibbles. */
function pair(first: number, second: number): number[] {
  return [first & 0xff, second & 0xff, ((first >> 8) << 4) | (second >> 8)];
}

function refusal(what: string, seen: unknown, expected: string): Error {
  return new FirstlightError('bad-value', `an EDID cannot hold ${what}`, { seen: String(seen), expected });
}

/** `value`, if it is a whole number in that range. */
export function within(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw refusal(`this ${what}`, value, `a whole number from ${least} to ${most}`);
}

/** Pads it, and adds the checksum. */
export function block(content: readonly number[]): number[] {
  const sum = content.reduce((total, byte) => total + byte);
  return [...content, ...Array<number>(BLOCK_BYTES - 1 - content.length).fill(0), -sum & 0xff];
}

export function detailedTiming(mode: Mode, { widthMm, heightMm }: Size): number[] {
  if (mode.doubleScan) throw refusal('a double-scanned mode', formatMode(mode), 'each line once');
  const clock = Math.round(within('clockKHz', Math.round(mode.clockKHz), 10, 655_350) / 10);
  const hfront = within('hfrontPorch', mode.hfrontPorch, 0, 1023);
  const hsync = within('hsyncLen', mode.hsyncLen, 1, 1023);
  const hback = within('hbackPorch', mode.hbackPorch, 0, 4095 - hfront - hsync);
  const vfront = within('vfrontPorch', mode.vfrontPorch, 0, 63);
  const vsync = within('vsyncLen', mode.vsyncLen, 1, 63);
  const vback = within('vbackPorch', mode.vbackPorch, 0, 4095 - vfront - vsync);
  const lines = mode.interlaced
    ? within('vactive of a field', mode.vactive / 2, 1, 4095)
    : within('vactive', mode.vactive, 1, 4095);
  const borders = [0, 0];
  const separateSyncs = 0x18;
  return [
    word(clock),
    pair(within('hactive', mode.hactive, 1, 4095), hfront + hsync + hback),
    pair(lines, vfront + vsync + vback),
    [hfront & 0xff, hsync & 0xff, ((vfront & 0x0f) << 4) | (vsync & 0x0f)],
    ((hfront >> 8) << 6) | ((hsync >> 8) << 4) | ((vfront >> 4) << 2) | (vsync >> 4),
    pair(widthMm, heightMm),
    borders,
    (mode.interlaced ? 0x80 : 0) |
      separateSyncs |
      (mode.vsync === 'low' ? 0 : 0x04) |
      (mode.hsync === 'low' ? 0 : 0x02),
  ].flat();
}

export function descriptor(tag: number, content: readonly number[]): number[] {
  const padded = [...content, 0x0a, ...Array<number>(NAME_LENGTH).fill(0x20)];
  return [0, 0, 0, tag, 0, ...padded.slice(0, NAME_LENGTH)];
}

export function nameDescriptor(name: string): number[] {
  if (name.length > NAME_LENGTH || !/^[ -~]+$/.test(name))
    throw refusal('this name', JSON.stringify(name), `1 to ${NAME_LENGTH} characters of printable ASCII`);
  return descriptor(0xfc, [...Buffer.from(name)]);
}

/** Eight figures of ten bits: all the low pairs of bits, then all the high bytes. */
function chromaticity(): number[] {
  const figures = SRGB.map((coordinate) => Math.round(coordinate * 1024));
  const lowBits = figures.reduce((packed, figure) => (packed << 2) | (figure & 3), 0);
  return [...word(lowBits).reverse(), ...figures.map((figure) => figure >> 2)];
}

export function baseBlock(base: BaseBlock): number[] {
  const { manufacturer = MANUFACTURER, productCode = 1, bitsPerColor } = base;
  if (!/^[A-Z]{3}$/.test(manufacturer))
    throw refusal('this manufacturer', JSON.stringify(manufacturer), 'three capital letters');
  const depthCode = DEPTHS.indexOf(bitsPerColor);
  if (depthCode < 0) throw refusal('this bitsPerColor', bitsPerColor, 'an even number from 6 to 16');
  const letters = Buffer.from(manufacturer).reduce((packed, letter) => (packed << 5) | (letter - 64), 0);
  const fields = {
    header: [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00],
    manufacturer: word(letters).reverse(),
    productCode: word(within('productCode', productCode, 0, 0xffff)),
    serialNumber: [0, 0, 0, 0],
    weekAndYear: [1, YEAR - 1990],
    version: [1, base.revision],
    digitalInput: 0x80 | (depthCode << 4),
    sizeCm: [Math.round(base.widthMm / 10), Math.round(base.heightMm / 10)],
    gamma: 220 - 100,
    features: base.features,
    chromaticity: chromaticity(),
    establishedTimings: [...word(base.establishedTimings).reverse(), 0],
    noStandardTimings: Array<number>(16).fill(0x01),
    descriptors: base.descriptors.flat(),
    extensionCount: base.extensionCount,
  };
  return block(Object.values(fields).flat());
}
