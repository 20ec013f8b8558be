import { DeviceTreeError, quoted } from '../errors.js';
import { decodeUtf8 } from '../text.js';

/** Raw bytes, one or more strings, 32-bit cells, or `true` for a property without a value. */
export type PropertyValue = Uint8Array | string | readonly string[] | readonly number[] | true;

export const CELL_BYTES = 4;
/** Stands where an overlay refers to a label of its board. No node has this phandle, nor 0. */
export const UNRESOLVED_PHANDLE = 0xffffffff;

export function readCell(bytes: Uint8Array, at: number): number {
  return (
    (((bytes[at] ?? 0) << 24) |
      ((bytes[at + 1] ?? 0) << 16) |
      ((bytes[at + 2] ?? 0) << 8) |
      (bytes[at + 3] ?? 0)) >>>
    0
  );
}

export function writeCell(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

export function decodeCells(bytes: Uint8Array): number[] {
  const cells: number[] = [];
  for (let at = 0; at + CELL_BYTES <= bytes.length; at += CELL_BYTES) cells.push(readCell(bytes, at));
  return cells;
}

export function decodeStrings(bytes: Uint8Array): string[] {
  if (bytes.length === 0) return [];
  const strings = decodeUtf8(bytes).split('\0');
  if (bytes[bytes.length - 1] === 0) strings.pop();
  return strings;
}

export function encodeValue(property: string, value: PropertyValue): Uint8Array {
  if (value === true) return new Uint8Array(0);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  const items: readonly unknown[] = Array.isArray(value) ? value : [value];
  if (items.every((item) => typeof item === 'string')) {
    if (items.some((item) => item.includes('\0'))) throw badValue(property, 'a string with a NUL in it');
    return new Uint8Array(Buffer.from(items.map((item) => `${item}\0`).join('')));
  }
  const bytes = new Uint8Array(items.length * CELL_BYTES);
  items.forEach((item, index) => {
    if (typeof item !== 'number' || (item !== item >>> 0 && item !== (item | 0))) {
      throw badValue(property, `${quoted(String(item))}, which is no 32-bit integer`);
    }
    writeCell(bytes, index * CELL_BYTES, item);
  });
  return bytes;
}

function badValue(property: string, what: string): DeviceTreeError {
  return new DeviceTreeError('bad-tree-edit', `The property ${quoted(property)} cannot hold ${what}.`);
}
