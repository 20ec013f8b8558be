import { badProperty, type DisplayInfo, type DtNode, missingProperty } from '@firstlight/core';
import { JEIDA_18, JEIDA_24, VESA_24 } from './table/entry.js';

const ROTATIONS = [0, 90, 180, 270];

const DATA_MAPPINGS = new Map<string, DisplayInfo>([
  ['jeida-18', { busFormats: [JEIDA_18], bitsPerColor: 6 }],
  ['jeida-24', { busFormats: [JEIDA_24], bitsPerColor: 8 }],
  ['vesa-24', { busFormats: [VESA_24], bitsPerColor: 8 }],
  ['jeida-30', { busFormats: ['RGB101010_1X7X5_JEIDA'], bitsPerColor: 10 }],
  ['vesa-30', { busFormats: ['RGB101010_1X7X5_SPWG'], bitsPerColor: 10 }],
]);

/** Parallel RGB, by Linux's media bus codes. */
const BUS_FORMATS = new Map([
  [0x1009, 'RGB666_1X18'],
  [0x100a, 'RGB888_1X24'],
  [0x100e, 'RBG888_1X24'],
  [0x1013, 'BGR888_1X24'],
  [0x1014, 'GBR888_1X24'],
  [0x1015, 'RGB666_1X24_CPADHI'],
  [0x1016, 'RGB444_1X12'],
  [0x1017, 'RGB565_1X16'],
  [0x1022, 'RGB565_1X24_CPADHI'],
  [0x1023, 'BGR666_1X18'],
  [0x1024, 'BGR666_1X24_CPADHI'],
]);

export function optionalCell(node: DtNode, property: string): number | undefined {
  const length = node.bytes(property)?.length;
  if (length === undefined || length === 4) return node.u32(property);
  throw badProperty(node, property, 'one cell', `${length} bytes long`);
}

export function requiredCell(node: DtNode, property: string): number {
  const value = optionalCell(node, property);
  if (value === undefined) throw missingProperty(node, property);
  return value;
}

export function readRotation(node: DtNode): number | undefined {
  const degrees = optionalCell(node, 'rotation');
  if (degrees === undefined || ROTATIONS.includes(degrees)) return degrees;
  throw badProperty(node, 'rotation', '0, 90, 180 or 270', degrees);
}

/** Raspberry Pi's kernel reads this from a `panel-dpi`. 0 names no format. */
export function readBusFormat(node: DtNode): DisplayInfo {
  const code = optionalCell(node, 'bus-format');
  if (!code) return {};
  const format = BUS_FORMATS.get(code);
  if (format) return { busFormats: [format] };
  throw badProperty(
    node,
    'bus-format',
    'the code of a parallel RGB format, such as 0x100a',
    `0x${code.toString(16)}`,
  );
}

/** The bus format and colour depth that `data-mapping` stands for. */
export function readDataMapping(node: DtNode): DisplayInfo {
  if (!node.has('data-mapping')) throw missingProperty(node, 'data-mapping');
  const name = node.string('data-mapping') ?? '';
  const mapping = DATA_MAPPINGS.get(name);
  if (mapping) return mapping;
  throw badProperty(node, 'data-mapping', `one of ${[...DATA_MAPPINGS.keys()].join(', ')}`, `"${name}"`);
}
