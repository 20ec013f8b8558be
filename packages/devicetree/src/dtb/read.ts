import { DeviceTreeError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { asBuffer, decodeName } from '../text.js';
import { nodeInternals, type DtNode } from '../tree/node.js';
import type { PackedProperties, Property } from '../tree/properties.js';
import { DeviceTree, indexesOf } from '../tree/tree.js';
import { readCell } from '../tree/values.js';
import {
  aligned,
  BEGIN_NODE,
  END,
  END_NODE,
  HEADER,
  HEADER_BYTES,
  MAGIC,
  NOP,
  OLDEST_VERSION,
  PROPERTY,
  PROPERTY_HEADER_BYTES,
  RESERVATION_BYTES,
  VERSION,
} from './format.js';

/** Past this many bytes of properties, a node is unpacked rather than searched again and again. */
const LONGEST_SEARCHED_BYTES = 1024;

export function isDtb(bytes: Uint8Array): boolean {
  return readCell(bytes, 0) === MAGIC;
}

/** Checks the whole structure and makes the nodes in one pass. Their properties stay in the blob. */
class Blob implements PackedProperties {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #file: string | undefined;
  /** Property names by their offset in the strings block. */
  readonly #names = new Map<number, string>();
  /** One character for each byte: slicing a string is much cheaper than decoding each name. */
  #text = '';
  #strings = '';

  constructor(bytes: Uint8Array, file: string | undefined) {
    this.#bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.#file = file;
  }

  read(): DeviceTree {
    const total = this.#checkHeader();
    const field = (offset: number): number => this.#view.getUint32(offset);
    const stringsStart = field(HEADER.stringsOffset);
    const stringsEnd = stringsStart + field(HEADER.stringsBytes);
    const start = field(HEADER.structureOffset);
    const end = field(HEADER.version) >= VERSION ? start + field(HEADER.structureBytes) : total;
    if (stringsEnd > total) throw this.#corrupt('its strings block lies outside it');
    if (end > total || start % 4 !== 0) throw this.#corrupt('its structure block is misplaced');

    const tree = new DeviceTree();
    tree.bootCpu = field(HEADER.bootCpu);
    this.#text = asBuffer(this.#bytes).toString('latin1', 0, total);
    this.#strings = this.#text.slice(stringsStart, stringsEnd);
    this.#readReservations(tree, field(HEADER.reservationsOffset), total);
    this.#readStructure(tree, start, end);
    return tree;
  }

  find(offset: number, name: string): Uint8Array | undefined {
    const view = this.#view;
    for (let at = offset; ;) {
      const token = view.getUint32(at);
      if (token === PROPERTY) {
        const start = at + PROPERTY_HEADER_BYTES;
        const end = start + view.getUint32(at + 4);
        if (this.#names.get(view.getUint32(at + 8)) === name) return this.#bytes.subarray(start, end);
        at = aligned(end);
      } else if (token === NOP) at += 4;
      else return undefined;
    }
  }

  unpack(offset: number): Map<string, Property> {
    const view = this.#view;
    const properties = new Map<string, Property>();
    for (let at = offset; ;) {
      const token = view.getUint32(at);
      if (token === PROPERTY) {
        const start = at + PROPERTY_HEADER_BYTES;
        const end = start + view.getUint32(at + 4);
        const name = this.#propertyName(at);
        if (!properties.has(name)) properties.set(name, { value: this.#bytes.subarray(start, end) });
        at = aligned(end);
      } else if (token === NOP) at += 4;
      else return properties;
    }
  }

  /** Gives the size of the blob, which padding may follow. */
  #checkHeader(): number {
    const { length } = this.#bytes;
    const file = this.#file;
    if (!isDtb(this.#bytes)) {
      throw new DeviceTreeError('not-a-tree', 'This is no DTB: it does not begin with d0 0d fe ed.', {
        file,
      });
    }
    const total = length < HEADER_BYTES ? HEADER_BYTES : this.#view.getUint32(HEADER.totalBytes);
    if (total > length) {
      throw new DeviceTreeError(
        'truncated-dtb',
        `The DTB is truncated: it needs ${total} bytes, and only ${length} are there.`,
        { file, remedy: 'Copy or build the file again.' },
      );
    }
    if (total < HEADER_BYTES) throw this.#corrupt(`its header gives a size of ${total} bytes`);
    if (total > LIMITS.fileBytes) throw pastLimit('fileBytes', { file });
    const version = this.#view.getUint32(HEADER.version);
    if (version < OLDEST_VERSION || this.#view.getUint32(HEADER.lastCompatibleVersion) > VERSION) {
      throw new DeviceTreeError(
        'unsupported-dtb',
        `The DTB has format version ${version}; only those compatible with 16 and 17 can be read.`,
        { file, remedy: 'Convert it with "dtc -I dtb -O dtb -V 17".' },
      );
    }
    return total;
  }

  #readReservations(tree: DeviceTree, start: number, total: number): void {
    for (let at = start; ; at += RESERVATION_BYTES) {
      if (at + RESERVATION_BYTES > total) throw this.#corrupt('its memory reservations have no end');
      const size = this.#view.getBigUint64(at + 8);
      if (size === 0n) return;
      tree.memoryReservations.push({ address: this.#view.getBigUint64(at), size });
    }
  }

  #readStructure(tree: DeviceTree, start: number, end: number): void {
    const view = this.#view;
    const names = this.#names;
    const { phandles } = indexesOf(tree);
    let node: DtNode | undefined;
    /** Where the open node's properties begin; -1 once a child has come. */
    let propertiesAt = -1;
    let nodes = 0;
    let properties = 0;
    let depth = 0;

    for (let at = start; at + 4 <= end;) {
      const token = view.getUint32(at);
      if (token === PROPERTY) {
        if (!node || propertiesAt < 0) throw this.#corrupt(`the property at byte ${at} is out of place`);
        const valueAt = at + PROPERTY_HEADER_BYTES;
        const length = valueAt > end ? 0 : view.getUint32(at + 4);
        if (valueAt + length > end) throw this.#corrupt(`the property at byte ${at} runs past the end`);
        if (++properties > LIMITS.properties) throw pastLimit('properties', { file: this.#file });
        const name = names.get(view.getUint32(at + 8)) ?? this.#propertyName(at);
        if (length === 4 && (name === 'phandle' || name === 'linux,phandle')) {
          phandles.add(view.getUint32(valueAt), node);
        }
        if (at - propertiesAt > LONGEST_SEARCHED_BYTES) nodeInternals.table(node).unpackOnFirstUse();
        at = aligned(valueAt + length);
      } else if (token === BEGIN_NODE) {
        if (!node && nodes > 0) throw this.#corrupt(`it has a second root at byte ${at}`);
        if (++nodes > LIMITS.nodes) throw pastLimit('nodes', { file: this.#file });
        if (depth++ > LIMITS.nodeDepth) throw pastLimit('nodeDepth', { file: this.#file });
        const name = this.#rawName(this.#text, at + 4, at);
        if (node && (name === '' || name.includes('/'))) {
          throw this.#corrupt(`the node at byte ${at} has an empty name or one with a slash`);
        }
        node = node ? nodeInternals.append(node, decodeName(name)) : tree.root;
        propertiesAt = at = aligned(at + 4 + name.length + 1);
        nodeInternals.table(node).leaveIn(this, at);
      } else if (token === END_NODE && node) {
        node = node.parent;
        propertiesAt = -1;
        depth--;
        at += 4;
      } else if (token === NOP) {
        if (node && propertiesAt >= 0) nodeInternals.table(node).unpackOnFirstUse();
        at += 4;
      } else if (token === END && !node && nodes > 0) {
        return;
      } else {
        throw this.#corrupt(`byte ${at} has the unexpected token 0x${token.toString(16)}`);
      }
    }
    throw this.#corrupt('its structure block ends in the middle of the tree');
  }

  #propertyName(at: number): string {
    const offset = this.#view.getUint32(at + 8);
    let name = this.#names.get(offset);
    if (name === undefined) {
      name = decodeName(this.#rawName(this.#strings, offset, at));
      if (name === '') throw this.#corrupt(`the property at byte ${at} has no name`);
      this.#names.set(offset, name);
    }
    return name;
  }

  #rawName(block: string, start: number, tokenAt: number): string {
    const end = block.indexOf('\0', start);
    if (end < 0) throw this.#corrupt(`the name that belongs to byte ${tokenAt} lies outside its block`);
    if (end - start > LIMITS.nameLength) throw pastLimit('nameLength', { file: this.#file });
    return block.slice(start, end);
  }

  #corrupt(reason: string): DeviceTreeError {
    return new DeviceTreeError('corrupt-dtb', `The DTB is corrupt: ${reason}.`, {
      file: this.#file,
      remedy: 'Build the file again, or copy it again in binary mode.',
    });
  }
}

/** The tree goes on reading from `bytes`, which must not change. */
export function readBlob(bytes: Uint8Array, file?: string): DeviceTree {
  return new Blob(bytes, file).read();
}

/** Reads a flattened tree, which padding may follow. An overlay is read as the plain tree that it is. */
export function parseDtb(bytes: Uint8Array): DeviceTree {
  return readBlob(new Uint8Array(bytes));
}
