import { quoted, syntaxError } from '../errors.js';
import { ByteWriter } from '../tree/byte-writer.js';
import { BACKSLASH, DOUBLE_QUOTE, endOfWord, SINGLE_QUOTE } from './characters.js';
import type { Cursor } from './cursor.js';

const INTEGER = /^(0x[\da-f]{1,64}|0b[01]{1,64}|0[0-7]{0,64}|[1-9]\d{0,64})(?:u?l{0,2}|l{1,2}u)$/i;
const NUMERIC_ESCAPE = /[0-7]{1,3}|x[\da-fA-F]{1,2}/y;
/** The letters of the escapes for the codes 7 to 13. */
const CONTROL_ESCAPES = 'abtnvfr';
const FIRST_CONTROL_ESCAPE = 7;

/** Reads the integer that starts at the cursor. */
export function readInteger(cursor: Cursor): bigint {
  const word = cursor.text.slice(cursor.at, endOfWord(cursor.text, cursor.at));
  const digits = INTEGER.exec(word)?.[1];
  if (digits === undefined) throw syntaxError(`${quoted(word)} is no number.`, cursor.location());
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  if (value >> 64n !== 0n) throw syntaxError(`${word} does not fit in 64 bits.`, cursor.location());
  cursor.at += word.length;
  return value;
}

/** Reads the string or character that opens at the cursor, without a closing NUL. */
export function readQuoted(cursor: Cursor, into: ByteWriter): void {
  const { text } = cursor;
  const quote = text.charCodeAt(cursor.at) === SINGLE_QUOTE ? SINGLE_QUOTE : DOUBLE_QUOTE;
  let at = cursor.at + 1;
  while (at < text.length) {
    let code = text.codePointAt(at) ?? 0;
    if (code === quote) {
      cursor.at = at + 1;
      return;
    }
    if (code === BACKSLASH) {
      code = text.codePointAt(++at) ?? 0;
      NUMERIC_ESCAPE.lastIndex = at;
      if (NUMERIC_ESCAPE.test(text)) {
        const hex = text[at] === 'x';
        into.byte(parseInt(text.slice(hex ? at + 1 : at, NUMERIC_ESCAPE.lastIndex), hex ? 16 : 8));
        at = NUMERIC_ESCAPE.lastIndex;
        continue;
      }
      if (text[at] === 'x') throw syntaxError('"\\x" needs a hexadecimal digit.', cursor.location());
      const control = CONTROL_ESCAPES.indexOf(text.charAt(at));
      if (control >= 0) code = FIRST_CONTROL_ESCAPE + control;
    }
    if (code > 0xffff) at++;
    into.character(code);
    at++;
  }
  throw syntaxError('The quotation mark is never closed.', cursor.location());
}

export function readCharacter(cursor: Cursor): bigint {
  const bytes = new ByteWriter();
  readQuoted(cursor, bytes);
  if (bytes.length !== 1) throw syntaxError('A character literal holds exactly one byte.', cursor.location());
  return BigInt(bytes.view()[0] ?? 0);
}
