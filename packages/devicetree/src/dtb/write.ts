import { encodeName } from '../text.js';
import { ByteWriter } from '../tree/byte-writer.js';
import { propertiesOf, type DtNode } from '../tree/node.js';
import type { DeviceTree } from '../tree/tree.js';
import { writeCell } from '../tree/values.js';
import {
  aligned,
  BEGIN_NODE,
  END,
  END_NODE,
  HEADER,
  HEADER_BYTES,
  MAGIC,
  OLDEST_VERSION,
  PROPERTY,
  RESERVATION_BYTES,
  VERSION,
} from './format.js';

/** Flattens a tree into a blob of format version 17, with its memory reservations. */
export function writeDtb(tree: DeviceTree): Uint8Array {
  const blob = new ByteWriter();
  const strings = new ByteWriter();
  const nameOffsets = new Map<string, number>();

  function nameOffset(name: string): number {
    let offset = nameOffsets.get(name);
    if (offset === undefined) {
      nameOffsets.set(name, (offset = strings.length));
      strings.bytes(encodeName(name));
      strings.zeros(1);
    }
    return offset;
  }

  function writeNode(node: DtNode): void {
    blob.cell(BEGIN_NODE);
    blob.bytes(encodeName(node.name));
    blob.zeros(aligned(blob.length + 1) - blob.length);
    for (const [name, { value }] of propertiesOf(node)) {
      blob.cell(PROPERTY);
      blob.cell(value.length);
      blob.cell(nameOffset(name));
      blob.bytes(value);
      blob.zeros(aligned(blob.length) - blob.length);
    }
    node.children.forEach(writeNode);
    blob.cell(END_NODE);
  }

  blob.zeros(HEADER_BYTES);
  for (const { address, size } of tree.memoryReservations) {
    // An empty range would end the list.
    if (size === 0n) continue;
    blob.integer(address, 64);
    blob.integer(size, 64);
  }
  blob.zeros(RESERVATION_BYTES);
  const structureOffset = blob.length;
  writeNode(tree.root);
  blob.cell(END);
  const stringsOffset = blob.length;
  blob.bytes(strings.view());

  const bytes = blob.view().slice();
  writeCell(bytes, HEADER.magic, MAGIC);
  writeCell(bytes, HEADER.totalBytes, bytes.length);
  writeCell(bytes, HEADER.structureOffset, structureOffset);
  writeCell(bytes, HEADER.stringsOffset, stringsOffset);
  writeCell(bytes, HEADER.reservationsOffset, HEADER_BYTES);
  writeCell(bytes, HEADER.version, VERSION);
  writeCell(bytes, HEADER.lastCompatibleVersion, OLDEST_VERSION);
  writeCell(bytes, HEADER.bootCpu, tree.bootCpu);
  writeCell(bytes, HEADER.stringsBytes, strings.length);
  writeCell(bytes, HEADER.structureBytes, stringsOffset - structureOffset);
  return bytes;
}
