// The flattened format, from chapter 5 of the Devicetree Specification.

export const MAGIC = 0xd00dfeed;
export const VERSION = 17;
export const OLDEST_VERSION = 16;
export const HEADER_BYTES = 40;
export const RESERVATION_BYTES = 16;

/** Offsets of the header's fields. */
export const HEADER = {
  magic: 0,
  totalBytes: 4,
  structureOffset: 8,
  stringsOffset: 12,
  reservationsOffset: 16,
  version: 20,
  lastCompatibleVersion: 24,
  bootCpu: 28,
  stringsBytes: 32,
  structureBytes: 36,
} as const;

export const BEGIN_NODE = 1;
export const END_NODE = 2;
export const PROPERTY = 3;
export const NOP = 4;
export const END = 9;

export function aligned(offset: number): number {
  return (offset + 3) & ~3;
}
