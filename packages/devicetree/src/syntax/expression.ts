import { syntaxError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { endOfWord, isDigit, isWord } from './characters.js';
import type { Cursor } from './cursor.js';
import { readCharacter, readInteger } from './literals.js';

/** How the two users of C's integer expressions differ: `#if` has signed numbers, DTS has none. */
export interface Dialect {
  readonly signed: boolean;
  valueOfName(name: string, cursor: Cursor): bigint;
}

interface Value {
  readonly number: bigint;
  readonly signed: boolean;
}

const BINARY_OPERATOR = /\|\||&&|<<|>>|[<>=!]=|[-+*/%&|^<>]/y;
// prettier-ignore
const PRECEDENCE: Readonly<Record<string, number>> = {
  '||': 1, '&&': 2, '|': 3, '^': 4, '&': 5, '==': 6, '!=': 6, '<': 7, '>': 7, '<=': 7, '>=': 7,
  '<<': 8, '>>': 8, '+': 9, '-': 9, '*': 10, '/': 10, '%': 10,
};

function wrapped(number: bigint, signed: boolean): Value {
  return { number: signed ? BigInt.asIntN(64, number) : BigInt.asUintN(64, number), signed };
}

function compute(operator: string, a: bigint, b: bigint): bigint | boolean {
  // prettier-ignore
  switch (operator) {
    case '||': return a !== 0n || b !== 0n;
    case '&&': return a !== 0n && b !== 0n;
    case '==': return a === b;
    case '!=': return a !== b;
    case '<': return a < b;
    case '>': return a > b;
    case '<=': return a <= b;
    case '>=': return a >= b;
    case '|': return a | b;
    case '^': return a ^ b;
    case '&': return a & b;
    case '<<': return b < 0n || b >= 64n ? 0n : a << b;
    case '>>': return a >> (b < 0n || b >= 64n ? 64n : b);
    case '+': return a + b;
    case '-': return a - b;
    case '*': return a * b;
    case '/': return b === 0n ? 0n : a / b;
    default: return b === 0n ? 0n : a % b;
  }
}

/** Evaluates 64-bit integer expressions while reading them. `live` is false in a branch that is not taken. */
export class ExpressionReader {
  readonly #cursor: Cursor;
  readonly #dialect: Dialect;
  #depth = 0;

  constructor(cursor: Cursor, dialect: Dialect) {
    this.#cursor = cursor;
    this.#dialect = dialect;
  }

  expression(): bigint {
    return this.#conditional(true).number;
  }

  /** A literal, a name, or an expression in parentheses. */
  primary(): bigint {
    return this.#primary(true).number;
  }

  #conditional(live: boolean): Value {
    this.#descend();
    let value = this.#binary(1, live);
    if (this.#cursor.accept('?')) {
      const taken = value.number !== 0n;
      const first = this.#conditional(live && taken);
      this.#cursor.expect(':');
      const second = this.#conditional(live && !taken);
      value = wrapped((taken ? first : second).number, first.signed && second.signed);
    }
    this.#depth--;
    return value;
  }

  #binary(lowestPrecedence: number, live: boolean): Value {
    const cursor = this.#cursor;
    let left = this.#unary(live);
    for (;;) {
      const operator = cursor.match(BINARY_OPERATOR);
      if (operator === undefined) return left;
      const precedence = PRECEDENCE[operator] ?? 0;
      if (precedence < lowestPrecedence) {
        cursor.at -= operator.length;
        return left;
      }
      const decided = operator === (left.number === 0n ? '&&' : '||');
      const right = this.#binary(precedence + 1, live && !decided);
      if (live && right.number === 0n && (operator === '/' || operator === '%')) {
        throw syntaxError('The expression divides by zero.', cursor.location());
      }
      const signed = left.signed && (right.signed || operator === '<<' || operator === '>>');
      const result = compute(
        operator,
        wrapped(left.number, signed).number,
        wrapped(right.number, signed).number,
      );
      left = typeof result === 'boolean' ? this.#truth(result) : wrapped(result, signed);
    }
  }

  #unary(live: boolean): Value {
    const operator = this.#cursor.peek();
    this.#cursor.budget.spend('operands', 1, this.#cursor);
    if (operator !== '-' && operator !== '+' && operator !== '~' && operator !== '!')
      return this.#primary(live);
    this.#cursor.at++;
    this.#descend();
    const { number, signed } = this.#unary(live);
    this.#depth--;
    if (operator === '!') return this.#truth(number === 0n);
    return wrapped(operator === '-' ? -number : operator === '~' ? ~number : number, signed);
  }

  #primary(live: boolean): Value {
    const cursor = this.#cursor;
    const { signed } = this.#dialect;
    if (cursor.accept('(')) {
      const value = this.#conditional(live);
      cursor.expect(')');
      return value;
    }
    const { text, at } = cursor;
    if (text[at] === "'") return { number: readCharacter(cursor), signed };
    if (isDigit(text.charCodeAt(at))) {
      const number = readInteger(cursor);
      return { number, signed: signed && number >> 63n === 0n && !/u/i.test(text.slice(at, cursor.at)) };
    }
    if (!isWord(text.charCodeAt(at))) throw cursor.unexpected('a number');
    cursor.at = endOfWord(text, at);
    return { number: this.#dialect.valueOfName(text.slice(at, cursor.at), cursor), signed };
  }

  #truth(holds: boolean): Value {
    return { number: holds ? 1n : 0n, signed: this.#dialect.signed };
  }

  #descend(): void {
    if (++this.#depth > LIMITS.expressionDepth) throw pastLimit('expressionDepth', this.#cursor.location());
  }
}
