// The entries of one property of `__overrides__`. Text has one character for each byte.
import { asBuffer } from '../text.js';
import { CELL_BYTES, readCell } from '../tree/values.js';

/** A value is text until an entry uses it. */
export interface Value {
  readonly text: string;
  /** Where it stands in the parameter's property, if it is a cell there. It may then be a phandle. */
  readonly cellAt?: number;
}

export interface Table {
  readonly items: ReadonlyMap<string, Value>;
  /** For a value that is no key; "given" lets that value through. */
  readonly fallback: Value | 'given' | undefined;
}

export type Format =
  | { readonly type: 'string' | 'flag' | 'inverted-flag' | 'bytes' }
  | { readonly type: 'integer'; readonly sizeBytes: number; readonly offsetBytes: number };

export interface Assignment {
  readonly phandle: number;
  readonly property: string;
  readonly format: Format;
  readonly fixed?: Value;
  readonly table?: Table;
}

export interface FragmentSwitch {
  readonly fragment: number;
  /** "+" wakes it and "-" puts it to sleep; "=" wakes it if the value is true, and "!" if that is false. */
  readonly operator: string;
}

export type Entry = Assignment | FragmentSwitch;

const INTEGER_BYTES: Readonly<Record<string, number>> = { '.': 1, ';': 2, ':': 4, '#': 8 };
const MARKED_TYPES = { '?': 'flag', '!': 'inverted-flag', '[': 'bytes' } as const;

class EntryReader {
  #at = 0;
  readonly #text: string;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly fault: (reason: string) => Error,
  ) {
    this.#text = asBuffer(bytes).toString('latin1');
  }

  all(): Entry[] {
    const entries: Entry[] = [];
    while (this.#at < this.bytes.length) {
      const phandle = this.#cell();
      if (phandle !== 0) entries.push(this.#assignment(phandle));
      else while (!this.#take(/\0/y)) entries.push(this.#fragmentSwitch());
    }
    return entries;
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  #need(pattern: RegExp, what: string): RegExpExecArray {
    const match = this.#take(pattern);
    if (match) return match;
    throw this.fault(`lacks ${what} at byte ${this.#at}`);
  }

  #cell(): number {
    return readCell(this.bytes, this.#need(/[^]{4}/y, 'a cell').index);
  }

  #cellValue(): Value {
    return { text: String(this.#cell()), cellAt: this.#at - CELL_BYTES };
  }

  #fragmentSwitch(): FragmentSwitch {
    const [, operator = '', digits] = this.#need(/([-+=!])(\d{1,9})/y, 'a fragment, such as "+1",');
    return { operator, fragment: Number(digits) };
  }

  #format(): Format {
    const [, size = '', offset] = this.#take(/([.;:#])(\d{1,9})/y) ?? [];
    const sizeBytes = INTEGER_BYTES[size];
    if (sizeBytes) return { type: 'integer', sizeBytes, offsetBytes: Number(offset) };
    const mark = this.#take(/[?![]/y)?.[0] as keyof typeof MARKED_TYPES | undefined;
    return { type: mark ? MARKED_TYPES[mark] : 'string' };
  }

  #assignment(phandle: number): Assignment {
    const [property] = this.#need(/[^.;:#?![{=\0/]{1,1024}/y, 'the name of a property');
    const entry = { phandle, property, format: this.#format() };
    if (this.#take(/\{/y)) return { ...entry, table: this.#table() };
    if (this.#take(/=/y)) return { ...entry, fixed: this.#fixed(entry.format) };
    this.#need(/\0/y, 'the end of a declaration');
    return entry;
  }

  #string(): string {
    return this.#need(/[^\0]*\0/y, 'a string')[0].slice(0, -1);
  }

  #fixed({ type }: Format): Value {
    const text = this.#string();
    if (text !== '' || type === 'bytes') return { text };
    if (type !== 'string') return this.#cellValue();
    return { text: this.#at < this.bytes.length ? this.#string() : '' };
  }

  #table(): Table {
    const items = new Map<string, Value>();
    let fallback: Table['fallback'];
    while (!this.#take(/\}\0/y)) {
      if (this.#take(/,/y)) {
        fallback ??= 'given';
        continue;
      }
      const [key] = this.#need(/[^=,}\0]+|(?==)/y, 'the end of a table');
      const value = this.#take(/=/y) ? this.#tableValue() : { text: key };
      if (value.cellAt === undefined) this.#take(/,/y);
      if (key === '') fallback ??= value;
      else if (!items.has(key)) items.set(key, value);
    }
    return { items, fallback };
  }

  #tableValue(): Value {
    if (this.#take(/\0/y)) return this.#cellValue();
    const [bare, inQuotes] = this.#need(/'([^'\0]*)'|(?!')[^,}\0]*/y, 'a closing quote');
    return { text: inQuotes ?? bare };
  }
}

export function parseEntries(bytes: Uint8Array, fault: (reason: string) => Error): Entry[] {
  return new EntryReader(bytes, fault).all();
}
