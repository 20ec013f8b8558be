import { DeviceTreeError, quoted, syntaxError, type SourceLocation } from '../errors.js';
import { readRegularFile } from '../files/regular-file.js';
import { LIMITS, pastLimit } from '../limits.js';
import { builtInConstant } from '../preprocessor/bindings.js';
import { includeNotFound } from '../preprocessor/preprocess.js';
import type { SearchPath } from '../preprocessor/search-path.js';
import { isDigit } from '../syntax/characters.js';
import type { Cursor } from '../syntax/cursor.js';
import { ExpressionReader, type Dialect } from '../syntax/expression.js';
import { readQuoted } from '../syntax/literals.js';
import { decodeUtf8 } from '../text.js';
import { ByteWriter } from '../tree/byte-writer.js';
import { UNRESOLVED_PHANDLE } from '../tree/values.js';
import { PooledProperty, type Reference } from './pooled.js';

const LABEL = /[A-Za-z_]\w{0,1023}:/y;
const REFERENCE = /&(?:[A-Za-z_]\w*|\{[\w,.+*#?@/-]+\})/y;
/** Most cells are like this, and need no 64-bit arithmetic. */
const PLAIN_CELL = /(?:0x[\da-fA-F]{1,8}|[1-9]\d{0,8}|0)(?!\w)/y;
const HEX_DIGITS = '0123456789abcdef';

const CELLS: Dialect = {
  signed: false,
  valueOfName(name, cursor) {
    const value = builtInConstant(name);
    if (value !== undefined) return BigInt(value);
    throw new DeviceTreeError('undefined-macro', `${quoted(name)} is no number, and no macro defines it.`, {
      ...cursor.location(),
      remedy: 'Include the header that defines it. A reference to a label begins with "&".',
    });
  },
};

/** Reads property values into one pool of bytes. */
export class ValueParser {
  readonly pool = new ByteWriter();
  readonly #cursor: Cursor;
  readonly #search: SearchPath;
  readonly #numbers: ExpressionReader;
  #start = 0;
  readonly #references: Reference[] = [];

  constructor(cursor: Cursor, search: SearchPath) {
    this.#cursor = cursor;
    this.#search = search;
    this.#numbers = new ExpressionReader(cursor, CELLS);
  }

  /** Takes a label with its colon, if one comes next. */
  label(): string | undefined {
    const label = this.#cursor.match(LABEL);
    if (label !== undefined) this.#cursor.budget.spend('references', 1, this.#cursor);
    return label?.slice(0, -1);
  }

  /** Takes `&label` or `&{path}`, and gives the label or path. */
  target(): string {
    const reference = this.#cursor.match(REFERENCE);
    if (reference === undefined) throw this.#cursor.unexpected('"&label" or "&{/path}"');
    if (reference.length > LIMITS.nameLength) throw pastLimit('nameLength', this.#cursor.location());
    this.#cursor.budget.spend('references', 1, this.#cursor);
    return reference[1] === '{' ? reference.slice(2, -1) : reference.slice(1);
  }

  integer(): bigint {
    this.#cursor.budget.spend('operands', 1, this.#cursor);
    return this.#numbers.primary();
  }

  /** Reads what follows a property's name, up to the semicolon. */
  value(location: SourceLocation): PooledProperty {
    const cursor = this.#cursor;
    this.#start = this.pool.length;

    if (cursor.accept('=')) {
      do {
        this.#part();
        this.#checkSize();
        if (cursor.peek() !== ';') this.#skipLabels();
      } while (cursor.accept(','));
    }
    const references = this.#references.length > 0 ? this.#references.splice(0) : undefined;
    return new PooledProperty(this.pool, this.#start, location, references);
  }

  #part(): void {
    const cursor = this.#cursor;
    if (cursor.peek() !== '<') this.#skipLabels();
    const next = cursor.peek();
    if (next === '<') this.#cells(32);
    else if (next === '&') this.#reference('path');
    else if (next === '[') this.#byteString();
    else if (next === '"') {
      readQuoted(cursor, this.pool);
      this.pool.byte(0);
    } else if (cursor.accept('/bits/')) {
      const bits = Number(this.integer());
      if (![8, 16, 32, 64].includes(bits))
        throw syntaxError('/bits/ takes 8, 16, 32 or 64.', cursor.location());
      this.#cells(bits);
    } else if (cursor.accept('/incbin/')) this.#includeBinary();
    else throw cursor.unexpected('a value: <cells>, "a string", [bytes] or &label');
  }

  #cells(bits: number): void {
    const cursor = this.#cursor;
    cursor.expect('<');
    for (let next; (next = cursor.peek()) !== '>';) {
      this.#checkSize();
      const plain = bits === 32 && isDigit(next.charCodeAt(0)) ? cursor.match(PLAIN_CELL) : undefined;
      if (plain !== undefined) {
        this.pool.cell(Number(plain));
      } else if (next === '&') {
        if (bits !== 32) throw syntaxError('A reference needs cells of 32 bits.', cursor.location());
        this.#reference('phandle');
        this.pool.cell(UNRESOLVED_PHANDLE);
      } else if (!/[\w(']/.test(next)) {
        const remedy = next === '-' ? 'Put a negative number in parentheses: <(-1)>.' : undefined;
        throw cursor.unexpected('a cell or ">"', remedy);
      } else if (this.label() === undefined) {
        this.pool.integer(this.#fitting(this.integer(), bits), bits);
      }
    }
    cursor.at++;
  }

  #fitting(value: bigint, bits: number): bigint {
    const signed = BigInt.asIntN(64, value);
    const rest = signed >> BigInt(bits);
    if (rest === 0n || rest === -1n) return value;
    throw syntaxError(`${signed} does not fit in a cell of ${bits} bits.`, this.#cursor.location());
  }

  #byteString(): void {
    const cursor = this.#cursor;
    const digit = (at: number): number => HEX_DIGITS.indexOf(cursor.text[at]?.toLowerCase() ?? ' ');
    cursor.at++;
    while (!cursor.accept(']')) {
      if (this.label() !== undefined) continue;
      const start = cursor.at;
      for (; digit(cursor.at) >= 0 && digit(cursor.at + 1) >= 0; cursor.at += 2) {
        this.pool.byte(digit(cursor.at) * 16 + digit(cursor.at + 1));
      }
      if (cursor.at === start) throw cursor.unexpected('two hexadecimal digits or "]"');
    }
  }

  #includeBinary(): void {
    const cursor = this.#cursor;
    const location = cursor.location();
    cursor.budget.spend('includes', 1, cursor);
    cursor.expect('(');
    if (cursor.peek() !== '"') throw cursor.unexpected('the name of a file');
    const nameBytes = new ByteWriter();
    readQuoted(cursor, nameBytes);
    let [start, end] = [0, Infinity];
    if (cursor.accept(',')) {
      start = Number(this.integer());
      cursor.expect(',');
      end = start + Number(this.integer());
    }
    cursor.expect(')');
    const name = decodeUtf8(nameBytes.view());
    const found = this.#search.find(name, location.file);
    if (!found) throw includeNotFound(name, location);
    cursor.budget.spend('sourceBytes', found.stats.size, cursor);
    this.pool.bytes(readRegularFile(found.path, found.stats, location).subarray(start, end));
  }

  #reference(kind: Reference['kind']): void {
    const location = this.#cursor.location();
    const offset = this.pool.length - this.#start;
    this.#references.push({ kind, target: this.target(), offset, location });
  }

  /** Labels inside a value mean something only to an assembler. */
  #skipLabels(): void {
    while (this.label() !== undefined);
  }

  #checkSize(): void {
    if (this.pool.length > LIMITS.valueBytes) throw pastLimit('valueBytes', this.#cursor.location());
  }
}
