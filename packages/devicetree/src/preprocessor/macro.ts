import { quoted, syntaxError, type SourceLocation } from '../errors.js';
import { TokenReader, type Token } from './tokens.js';

export interface Macro {
  /** The position of each parameter. Absent for a macro that takes no parentheses. */
  readonly parameters: ReadonlyMap<string, number> | undefined;
  /** The last parameter takes all remaining arguments. */
  readonly variadic: boolean;
  readonly body: readonly Token[];
}

const IDENTIFIER = /^[A-Za-z_]\w*$/;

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
  const body: Token[] = [];
  for (let token; (token = reader.next());) {
    count(token.text);
    body.push(token);
  }
  if (body[0]?.text === '##' || body.at(-1)?.text === '##') {
    throw syntaxError(`"##" cannot stand at either end of ${quoted(name)}.`, location);
  }
  return { parameters, variadic, body };
}
