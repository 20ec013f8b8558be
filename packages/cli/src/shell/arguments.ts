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

/** "--name=value" and "-nvalue" carry their value; the others may take the next word. */
function splitOption(word: string): { flag: string; inline: string | undefined } {
  const end = word.startsWith('--') ? word.indexOf('=') : 2;
  if (end < 0 || (end === word.length && !word.startsWith('--'))) return { flag: word, inline: undefined };
  return { flag: word.slice(0, end), inline: word.slice(word.startsWith('--') ? end + 1 : end) };
}

/** "-10%" is a number, and no option is called after a digit. */
function isOption(word: string): boolean {
  return /^-\D/.test(word);
}

/** Node's `parseArgs` suggests nothing for a slip, and loading it is a twentieth of the time of `inspect`. */
export function parseArguments(args: readonly string[], options: Options): Arguments {
  const known = Object.entries(options);
  const values = new Map<string, unknown>(
    known.map(([name, { value, repeatable }]) => [name, repeatable ? [] : value ? undefined : false]),
  );
  const operands: string[] = [];
  const words = args.toReversed();
  for (let word = words.pop(); word !== undefined; word = words.pop()) {
    if (word === '--')
      return { values: Object.fromEntries(values), operands: [...operands, ...words.reverse()] };
    if (!isOption(word)) {
      operands.push(word);
      continue;
    }
    const { flag, inline } = splitOption(word);
    const [name, option] =
      known.find(
        ([long, { short }]) => flag === `--${long}` || (short !== undefined && flag === `-${short}`),
      ) ?? [];
    if (name === undefined || !option) {
      throw usageError(`unknown option ${flag}${suggestion(flag.replace(/^-+/, ''), values.keys(), '--')}`);
    }
    if (!option.value && inline !== undefined) throw usageError(`${flag} takes no value`);
    const value = option.value ? (inline ?? (isOption(words.at(-1) ?? '') ? undefined : words.pop())) : true;
    if (!value) throw usageError(`${flag} needs a value: ${option.value ?? ''}`);
    if (option.repeatable) (values.get(name) as unknown[]).push(value);
    else if (option.value && values.get(name) !== undefined) throw usageError(`${flag} is given twice`);
    else values.set(name, value);
  }
  return { values: Object.fromEntries(values), operands };
}
