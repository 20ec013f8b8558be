import { parseArgs } from 'node:util';
import { closestName } from '@firstlight/core/host';
import { type Options, usageError } from './command.js';

export const COMMON_OPTIONS = {
  json: { help: 'Print JSON, one line for each result' },
  help: { short: 'h', help: 'Show this help' },
} as const satisfies Options;

export interface Arguments {
  readonly values: Record<string, unknown>;
  readonly operands: string[];
}

export function suggestion(name: string, candidates: Iterable<string>, prefix = ''): string {
  const closest = closestName(name, candidates);
  return closest === undefined ? '' : `. Did you mean ${prefix}${closest}?`;
}

/** `parseArgs` only splits the words here, because its own errors suggest nothing. */
export function parseArguments(args: readonly string[], options: Options): Arguments {
  const known = new Map(Object.entries(options));
  const config = [...known].map(([name, { value, short }]) => [
    name,
    { type: value ? 'string' : 'boolean', ...(short && { short }) },
  ]);
  const { tokens } = parseArgs({
    args: [...args],
    options: Object.fromEntries(config) as never,
    strict: false,
    tokens: true,
  });
  const values = new Map<string, unknown>(
    [...known].map(([name, { value, repeatable }]) => [name, repeatable ? [] : value ? undefined : false]),
  );
  const operands: string[] = [];
  for (const token of tokens) {
    if (token.kind === 'positional') operands.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token as {
      name: string;
      rawName: string;
      value?: string;
      inlineValue?: boolean;
    };
    const option = known.get(name);
    if (!option) throw usageError(`unknown option ${rawName}${suggestion(name, known.keys(), '--')}`);
    if (!option.value && value !== undefined) throw usageError(`${rawName} takes no value`);
    if (option.value && (!value || (!inlineValue && /^-./.test(value))))
      throw usageError(`${rawName} needs a value: ${option.value}`);
    if (option.repeatable) (values.get(name) as unknown[]).push(value);
    else if (option.value && values.get(name) !== undefined) throw usageError(`${rawName} is given twice`);
    else values.set(name, value ?? true);
  }
  return { values: Object.fromEntries(values), operands };
}
