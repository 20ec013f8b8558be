import type { SourceLocation } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import type { ByteWriter } from '../tree/byte-writer.js';
import type { Property } from '../tree/properties.js';

/** `&label` or `&{/path}` in a value. */
export interface Reference {
  /** In cells it stands for a phandle, elsewhere for a path. */
  readonly kind: 'phandle' | 'path';
  readonly target: string;
  /** From the start of the value. */
  readonly offset: number;
  readonly location: SourceLocation;
}

/** A value in the pool that a whole source file shares: an array for each would be most of the tree's memory. */
export class PooledProperty implements Property {
  readonly #pool: ByteWriter;
  readonly #start: number;
  readonly #end: number;
  readonly location: SourceLocation | undefined;
  /** Those that are still to be resolved. */
  references: readonly Reference[] | undefined;
  phandleOffsets: readonly number[] | undefined;
  /** The life of its node in which it was set. */
  life = 0;

  /** Its value is what has been written to the pool since `start`. */
  constructor(pool: ByteWriter, start: number, location?: SourceLocation, references?: readonly Reference[]) {
    this.#pool = pool;
    this.#start = start;
    this.#end = pool.length;
    this.location = location;
    this.references = references;
  }

  /** Valid until the pool grows. */
  get value(): Uint8Array {
    return this.#pool.view(this.#start, this.#end);
  }

  setCell(offset: number, value: number): void {
    this.#pool.setCell(this.#start + offset, value);
  }
}

/** For the paths and labels that compiling adds. They are ASCII, and can outgrow the source many times. */
export function writeString(pool: ByteWriter, text: string, location: SourceLocation | undefined): void {
  if (pool.length + text.length > LIMITS.valueBytes) throw pastLimit('valueBytes', location);
  for (let at = 0; at < text.length; at++) pool.byte(text.charCodeAt(at));
  pool.byte(0);
}
