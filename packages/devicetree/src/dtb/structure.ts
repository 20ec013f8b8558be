import { DeviceTreeError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { asBuffer, decodeName } from '../text.js';
import { nodeInternals, type DtNode } from '../tree/node.js';
import { PHANDLE_PROPERTIES } from '../tree/phandles.js';
import type { PackedProperties, Property } from '../tree/properties.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { BEGIN_NODE, END, END_NODE, NOP, PROPERTY } from './format.js';

/** The token, the length of the value in bytes, and the offset of the name. */
const PROPERTY_HEADER_WORDS = 3;
/** A node with more words of properties is unpacked rather than searched again and again. */
const LONGEST_SEARCHED_WORDS = 256;

export function corrupt(reason: string, file: string | undefined): DeviceTreeError {
  return new DeviceTreeError('corrupt-dtb', `The DTB is corrupt: ${reason}.`, {
    file,
    remedy: 'Build the file again, or copy it again in binary mode.',
  });
}

function nativeWords(bytes: Uint8Array): Uint32Array {
  const copy = bytes.slice(0, bytes.length & ~3);
  const littleEndian = new Uint8Array(Uint32Array.of(1).buffer)[0] === 1;
  if (littleEndian) asBuffer(copy).swap32();
  return new Uint32Array(copy.buffer);
}

/**
 * The nodes and properties of a blob. One pass checks it and makes the nodes; their properties stay here.
 * A command is over before this code gets compiled, so its loops index arrays and make few calls.
 * Positions count 32-bit words.
 */
export class StructureBlock implements PackedProperties {
  readonly #bytes: Uint8Array;
  readonly #words: Uint32Array;
  readonly #strings: string;
  readonly #offsetInBlob: number;
  readonly #file: string | undefined;
  /** Each property name has a number, from 1; those of phandles come first. */
  readonly #names: string[] = ['', ...PHANDLE_PROPERTIES];
  readonly #numberOfName = new Map<string, number>(
    PHANDLE_PROPERTIES.map((name, index) => [name, index + 1]),
  );
  readonly #numberAtOffset: Uint32Array;
  #nameBytes = 0;

  constructor(bytes: Uint8Array, strings: Uint8Array, offsetInBlob: number, file: string | undefined) {
    this.#bytes = bytes;
    this.#words = nativeWords(bytes);
    this.#strings = asBuffer(strings).toString('latin1');
    this.#numberAtOffset = new Uint32Array(strings.length);
    this.#offsetInBlob = offsetInBlob;
    this.#file = file;
  }

  readInto(tree: DeviceTree): void {
    const words = this.#words;
    const end = words.length;
    const numberAtOffset = this.#numberAtOffset;
    const text = asBuffer(this.#bytes).toString('latin1');
    const { phandles } = indexesOf(tree);
    const file = this.#file;
    const lastPhandleNumber = PHANDLE_PROPERTIES.length;
    let node: DtNode | undefined;
    let nodes = 0;
    let properties = 0;
    let depth = 0;

    for (let at = 0; at < end;) {
      const token = words[at];
      if (token === BEGIN_NODE && (node || nodes === 0)) {
        if (++nodes > LIMITS.nodes) throw pastLimit('nodes', { file });
        if (depth++ > LIMITS.nodeDepth) throw pastLimit('nodeDepth', { file });
        const name = this.#rawName(text, (at + 1) * 4, at);
        if (node && (name === '' || name.includes('/')))
          throw this.#corrupt(at, 'a node with no name, or with a slash in it');
        node = node ? nodeInternals.append(node, decodeName(name)) : tree.root;
        const first = (at += 2 + (name.length >> 2));
        for (;;) {
          while (words[at] === NOP) at++;
          if (words[at] !== PROPERTY) break;
          const length = words[at + 1] ?? 0;
          const valueAt = at + PROPERTY_HEADER_WORDS;
          if (length > (end - valueAt) * 4) throw this.#corrupt(at, 'a property that runs past the end');
          const number = numberAtOffset[words[at + 2] ?? 0] || this.#learnName(at);
          if (number <= lastPhandleNumber && length === 4) phandles.add(words[valueAt], node);
          at = valueAt + ((length + 3) >> 2);
          properties++;
        }
        if (properties > LIMITS.properties) throw pastLimit('properties', { file });
        nodeInternals.table(node).leaveIn(this, first, at - first <= LONGEST_SEARCHED_WORDS);
      } else if (token === END_NODE && node) {
        node = node.parent;
        depth--;
        at++;
      } else if (token === NOP) {
        at++;
      } else if (token === END && !node && nodes > 0) {
        return;
      } else {
        throw this.#corrupt(at, `the unexpected token 0x${(token ?? 0).toString(16)}`);
      }
    }
    throw corrupt('its structure block ends in the middle of the tree', file);
  }

  find(first: number, name: string): Uint8Array | undefined {
    const wanted = this.#numberOfName.get(name);
    if (wanted === undefined) return undefined;
    const words = this.#words;
    const numberAtOffset = this.#numberAtOffset;
    for (let at = first; ; at += PROPERTY_HEADER_WORDS + (((words[at + 1] ?? 0) + 3) >> 2)) {
      while (words[at] === NOP) at++;
      if (words[at] !== PROPERTY) return undefined;
      if (numberAtOffset[words[at + 2] ?? 0] === wanted) return this.#valueAt(at);
    }
  }

  names(first: number): string[] {
    const words = this.#words;
    const names: string[] = [];
    for (let at = first; ; at += PROPERTY_HEADER_WORDS + (((words[at + 1] ?? 0) + 3) >> 2)) {
      while (words[at] === NOP) at++;
      if (words[at] !== PROPERTY) return names;
      const name = this.#names[this.#numberAtOffset[words[at + 2] ?? 0] ?? 0] ?? '';
      if (!names.includes(name)) names.push(name);
    }
  }

  unpack(first: number): Map<string, Property> {
    const words = this.#words;
    const properties = new Map<string, Property>();
    for (let at = first; ; at += PROPERTY_HEADER_WORDS + (((words[at + 1] ?? 0) + 3) >> 2)) {
      while (words[at] === NOP) at++;
      if (words[at] !== PROPERTY) return properties;
      const name = this.#names[this.#numberAtOffset[words[at + 2] ?? 0] ?? 0] ?? '';
      if (!properties.has(name)) properties.set(name, { value: this.#valueAt(at) });
    }
  }

  #valueAt(at: number): Uint8Array {
    const start = (at + PROPERTY_HEADER_WORDS) * 4;
    return this.#bytes.subarray(start, start + (this.#words[at + 1] ?? 0));
  }

  /** Gives the number of a name whose offset is met for the first time. */
  #learnName(at: number): number {
    const offset = this.#words[at + 2] ?? 0;
    const name = decodeName(this.#rawName(this.#strings, offset, at));
    if (name === '') throw this.#corrupt(at, 'a property with no name');
    // Names may overlap in their block, so together they can be far longer than it.
    if ((this.#nameBytes += name.length) > LIMITS.valueBytes)
      throw pastLimit('valueBytes', { file: this.#file });
    const number = this.#numberOfName.get(name) ?? this.#names.push(name) - 1;
    this.#numberOfName.set(name, number);
    return (this.#numberAtOffset[offset] = number);
  }

  /** `block` has one character for each byte. */
  #rawName(block: string, start: number, at: number): string {
    const end = block.indexOf('\0', start);
    if (end < 0) throw this.#corrupt(at, 'a name that lies outside its block');
    if (end - start > LIMITS.nameLength) throw pastLimit('nameLength', { file: this.#file });
    return block.slice(start, end);
  }

  #corrupt(at: number, what: string): DeviceTreeError {
    return corrupt(`byte ${this.#offsetInBlob + at * 4} has ${what}`, this.#file);
  }
}
