import { DeviceTreeError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { DeviceTree } from '../tree/tree.js';
import { readCell } from '../tree/values.js';
import { HEADER, HEADER_BYTES, MAGIC, OLDEST_VERSION, RESERVATION_BYTES, VERSION } from './format.js';
import { corrupt, StructureBlock } from './structure.js';

export function isDtb(bytes: Uint8Array): boolean {
  return readCell(bytes, 0) === MAGIC;
}

/** Gives the size of the blob, which padding may follow. */
function checkHeader(bytes: Uint8Array, file: string | undefined): number {
  if (!isDtb(bytes)) {
    throw new DeviceTreeError('not-a-tree', 'This is no DTB: it does not begin with d0 0d fe ed.', { file });
  }
  const total = bytes.length < HEADER_BYTES ? HEADER_BYTES : readCell(bytes, HEADER.totalBytes);
  if (total > LIMITS.fileBytes && bytes.length > LIMITS.fileBytes) throw pastLimit('fileBytes', { file });
  if (total > bytes.length) {
    throw new DeviceTreeError(
      'truncated-dtb',
      `The DTB is truncated: it needs ${total} bytes, and only ${bytes.length} are there.`,
      { file, remedy: 'Copy or build the file again.' },
    );
  }
  if (total < HEADER_BYTES) throw corrupt(`its header gives a size of ${total} bytes`, file);
  const version = readCell(bytes, HEADER.version);
  if (version < OLDEST_VERSION || readCell(bytes, HEADER.lastCompatibleVersion) > VERSION) {
    throw new DeviceTreeError(
      'unsupported-dtb',
      `The DTB has format version ${version}; only those compatible with 16 and 17 can be read.`,
      { file, remedy: 'Convert it with "dtc -I dtb -O dtb -V 17".' },
    );
  }
  return total;
}

function readReservations(blob: Uint8Array, tree: DeviceTree, file: string | undefined): void {
  const u64 = (at: number): bigint => (BigInt(readCell(blob, at)) << 32n) | BigInt(readCell(blob, at + 4));
  for (let at = readCell(blob, HEADER.reservationsOffset); ; at += RESERVATION_BYTES) {
    if (at + RESERVATION_BYTES > blob.length) throw corrupt('its memory reservations have no end', file);
    const size = u64(at + 8);
    if (size === 0n) return;
    tree.memoryReservations.push({ address: u64(at), size });
  }
}

/** The tree goes on reading from `bytes`, which must be a plain array that does not change. */
export function readBlob(bytes: Uint8Array, file?: string): DeviceTree {
  const blob = bytes.subarray(0, checkHeader(bytes, file));
  const stringsStart = readCell(blob, HEADER.stringsOffset);
  const stringsEnd = stringsStart + readCell(blob, HEADER.stringsBytes);
  const start = readCell(blob, HEADER.structureOffset);
  const end =
    readCell(blob, HEADER.version) >= VERSION ? start + readCell(blob, HEADER.structureBytes) : blob.length;
  if (stringsEnd > blob.length) throw corrupt('its strings block lies outside it', file);
  if (end > blob.length || start % 4 !== 0) throw corrupt('its structure block is misplaced', file);

  const tree = new DeviceTree();
  tree.bootCpu = readCell(blob, HEADER.bootCpu);
  readReservations(blob, tree, file);
  new StructureBlock(
    blob.subarray(start, end),
    blob.subarray(stringsStart, stringsEnd),
    start,
    file,
  ).readInto(tree);
  return tree;
}

/** Reads a flattened tree, which padding may follow. An overlay is read as the plain tree that it is. */
export function parseDtb(bytes: Uint8Array): DeviceTree {
  return readBlob(new Uint8Array(bytes));
}
