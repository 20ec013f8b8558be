import { quoted, syntaxError, type SourceLocation } from '../errors.js';
import { TokenReader, type Token } from './tokens.js';

export interface BodyToken extends Token {
  /** What a `__VA_OPT__` encloses. */
  readonly optional?: readonly Token[];
}

export interface Macro {
  /** The position of each parameter. Absent for a macro that takes no parentheses. */
  readonly parameters: ReadonlyMap<string, number> | undefined;
  /** The last parameter takes all remaining arguments. */
  readonly variadic: boolean;
  readonly body: readonly BodyToken[];
}

const IDENTIFIER = /^[A-Za-z_]\w*$/;

/** Reads the parentheses that follow `__VA_OPT__`. Undefined if they are missing, or hold another. */
function readOptional(reader: TokenReader, count: (text: string) => void): Token[] | undefined {
  if (reader.next()?.text !== '(') return undefined;
  const tokens: Token[] = [];
  for (let nesting = 0, token; (token = reader.next()) && token.text !== '__VA_OPT__'; tokens.push(token)) {
    count(token.text);
    if (token.text === '(') nesting++;
    if (token.text === ')' && nesting-- === 0) return tokens;
  }
  return undefined;
}

/** `definition` is what follows the name in a `#define`. `count` is told of each token. */
export function parseMacro(
  name: string,
  definition: string,
  location: SourceLocation,
  count: (text: string) => void,
): Macro {
  const reader = new TokenReader(definition);
  let parameters: Map<string, number> | undefined;
  let variadic = false;
  if (definition.startsWith('(')) {
    const close = definition.indexOf(')');
    const list = definition.slice(1, Math.max(close, 1)).trim();
    const malformed = (): Error => syntaxError(`The parameters of ${quoted(name)} are malformed.`, location);
    if (close < 0) throw malformed();
    count(list);
    parameters = new Map();
    for (const item of list === '' ? [] : list.split(',')) {
      count(item);
      if (variadic) throw malformed();
      let parameter = item.trim();
      variadic = parameter.endsWith('...');
      if (variadic) parameter = parameter.slice(0, -3).trim() || '__VA_ARGS__';
      if (!IDENTIFIER.test(parameter) || parameters.has(parameter)) throw malformed();
      parameters.set(parameter, parameters.size);
    }
    reader.at = close + 1;
  }
  const body: BodyToken[] = [];
  for (let token; (token = reader.next());) {
    count(token.text);
    if (!variadic || token.text !== '__VA_OPT__') {
      body.push(token);
      continue;
    }
    const optional = readOptional(reader, count);
    if (!optional) throw syntaxError(`The __VA_OPT__ of ${quoted(name)} is malformed.`, location);
    body.push({ ...token, optional });
  }
  if (body[0]?.text === '##' || body.at(-1)?.text === '##') {
    throw syntaxError(`"##" cannot stand at either end of ${quoted(name)}.`, location);
  }
  return { parameters, variadic, body };
}
