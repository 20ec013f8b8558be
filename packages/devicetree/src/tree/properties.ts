import type { SourceLocation } from '../errors.js';

/** Never changed once it is in a table, so trees may share it. */
export interface Property {
  readonly value: Uint8Array;
  readonly location?: SourceLocation | undefined;
  /** Where the value holds phandles, if its source says so. */
  readonly phandleOffsets?: readonly number[] | undefined;
}

/** Properties that still lie in a blob. `offset` is where those of one node begin. */
export interface PackedProperties {
  find(offset: number, name: string): Uint8Array | undefined;
  names(offset: number): string[];
  unpack(offset: number): Map<string, Property>;
}

/** The properties of one node, in order. Most nodes of a blob are only ever searched, never unpacked. */
export class PropertyTable {
  #entries: Map<string, Property> | undefined;
  #packed: PackedProperties | undefined;
  #offset = 0;
  #searchable = true;

  leaveIn(packed: PackedProperties, offset: number, searchable: boolean): void {
    this.#searchable = searchable;
    this.#packed = packed;
    this.#offset = offset;
  }

  adopt(entries: Map<string, Property>): void {
    this.#entries = entries;
  }

  value(name: string): Uint8Array | undefined {
    if (!this.#searchable) this.entries();
    return this.#packed ? this.#packed.find(this.#offset, name) : this.#entries?.get(name)?.value;
  }

  names(): string[] {
    return this.#packed && this.#searchable ? this.#packed.names(this.#offset) : [...this.entries().keys()];
  }

  entries(): Map<string, Property> {
    this.#entries ??= this.#packed?.unpack(this.#offset) ?? new Map();
    this.#packed = undefined;
    return this.#entries;
  }

  copyFrom(other: PropertyTable): void {
    this.#entries = other.#entries && new Map(other.#entries);
    this.#packed = other.#packed;
    this.#offset = other.#offset;
    this.#searchable = other.#searchable;
  }
}
