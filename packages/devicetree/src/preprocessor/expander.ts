import { quoted, syntaxError, type SourceLocation } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { countNewlines, SPACE } from '../syntax/characters.js';
import type { Budget } from '../syntax/cursor.js';
import { parseMacro, type BodyToken, type Macro } from './macro.js';
import { endOfToken, joinTokens, TokenReader, wouldFuse, type Token } from './tokens.js';

interface Definition {
  readonly text: string;
  readonly location: SourceLocation;
  /** Parsed on first use: a board uses few of the thousands that its headers define. */
  macro?: Macro;
}

/** Gives the one token that a predefined macro stands for at a place. */
type Computation = (location: SourceLocation) => string;

/** Tokens waiting to be read, last first. A string marks the end of that macro's expansion. */
type Pending = (Token | string)[];

const CHARACTERS_PER_TOKEN = 8;
const NOTHING: Token = { text: '', spaced: false };

/** The macros defined so far, and their expansion by the rules of C. */
export class Expander {
  readonly #definitions = new Map<string, Definition | Computation>();
  /** Marks the characters with which a macro begins, which spares looking up most words. */
  readonly #initials = new Uint8Array(128);
  readonly #expanding = new Set<string>();
  readonly #budget: Budget;
  #depth = 0;
  #source = new TokenReader('');
  #start: SourceLocation = { file: '', line: 0 };
  /** Where the outermost macro call stands in the source. */
  #callAt = 0;
  /** How far `#start` has been counted on, so that many a `__LINE__` does not count all lines each time. */
  #countedTo = 0;

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  define(name: string, text: string, location: SourceLocation): void {
    this.#definitions.set(name, { text, location });
    this.#initials[name.charCodeAt(0)] = 1;
  }

  compute(name: string, computation: Computation): void {
    this.#definitions.set(name, computation);
    this.#initials[name.charCodeAt(0)] = 1;
  }

  undefine(name: string): void {
    this.#definitions.delete(name);
  }

  isDefined(name: string): boolean {
    return this.#definitions.has(name);
  }

  location(): SourceLocation {
    const { file, line } = this.#start;
    this.#start = { file, line: line + countNewlines(this.#source.text, this.#countedTo, this.#callAt) };
    this.#countedTo = this.#callAt;
    return this.#start;
  }

  /** Expands the macros in source that begins at `start`. Every line keeps its number. */
  expand(text: string, start: SourceLocation): string {
    const source = (this.#source = new TokenReader(text));
    this.#start = start;
    this.#callAt = this.#countedTo = 0;
    let result = '';
    let copied = 0;
    let previous = '';
    for (let at = 0; at < text.length;) {
      const code = text.charCodeAt(at);
      if (code <= SPACE) {
        at++;
        continue;
      }
      const end = endOfToken(text, at);
      const word = this.#initials[code] === 1 ? text.slice(at, end) : undefined;
      if (word === undefined || !this.#definitions.has(word)) {
        at = end;
        continue;
      }
      this.#callAt = at;
      source.at = end;
      const expansion = joinTokens(this.#rescan([{ text: word, spaced: false }], source));
      this.#budget.spend('sourceBytes', expansion.length, this);
      if (at > copied) result += previous = text.slice(copied, at);
      if (wouldFuse(previous, expansion)) result += ' ';
      result += previous = expansion;
      const newlines = countNewlines(text, at, source.at);
      at = copied = source.at;
      if (newlines > 0) result += previous = '\n'.repeat(newlines);
      else if (wouldFuse(previous, text.charAt(at))) result += previous = ' ';
    }
    return result + text.slice(copied);
  }

  /** Expands all of `pending`. A call at its end may take its arguments from `source`. */
  #rescan(pending: Pending, source?: TokenReader): Token[] {
    const output: Token[] = [];
    for (let token; (token = this.#take(pending));) {
      const macro = token.final ? undefined : this.#macro(token.text);
      if (!macro || (macro.parameters && !this.#takeParenthesis(pending, source))) {
        output.push(token);
        continue;
      }
      const args = macro.parameters ? this.#takeArguments(token.text, macro, pending, source) : [];
      const replacement = this.#substitute(macro, macro.body, args, []).filter(({ text }) => text !== '');
      if (replacement[0]) replacement[0] = { ...replacement[0], spaced: token.spaced };
      if (this.#expanding.add(token.text).size > LIMITS.macroDepth)
        throw pastLimit('macroDepth', this.location());
      pending.push(token.text);
      for (const each of replacement.reverse()) pending.push(each);
    }
    return output;
  }

  #macro(name: string): Macro | undefined {
    const definition = this.#definitions.get(name);
    if (!definition) return undefined;
    if (typeof definition === 'function')
      return {
        parameters: undefined,
        variadic: false,
        body: [{ text: definition(this.location()), spaced: false }],
      };
    return (definition.macro ??= parseMacro(name, definition.text, definition.location, (text) =>
      this.#count(text),
    ));
  }

  #take(pending: Pending, source?: TokenReader): Token | undefined {
    let next = pending.pop();
    for (; typeof next === 'string'; next = pending.pop()) this.#expanding.delete(next);
    next ??= source?.next();
    if (!next) return undefined;
    this.#count(next.text);
    return this.#expanding.has(next.text) ? { ...next, final: true } : next;
  }

  #takeParenthesis(pending: Pending, source: TokenReader | undefined): boolean {
    const before = source?.at ?? 0;
    const next = this.#take(pending, source);
    if (next?.text === '(') return true;
    if (source && source.at !== before) source.at = before;
    else if (next) pending.push(next);
    return false;
  }

  #takeArguments(name: string, macro: Macro, pending: Pending, source: TokenReader | undefined): Token[][] {
    const expected = macro.parameters?.size ?? 0;
    let current: Token[] = [];
    const args = [current];
    for (let nesting = 0; ;) {
      const token = this.#take(pending, source);
      if (!token) throw syntaxError(`The arguments of ${quoted(name)} are never closed.`, this.location());
      if (token.text === ')' && nesting-- === 0) break;
      if (token.text === '(') nesting++;
      const separates = token.text === ',' && nesting === 0 && !(macro.variadic && args.length === expected);
      if (separates) args.push((current = []));
      else current.push(token);
    }
    if (macro.variadic && args.length === expected - 1) args.push([]);
    if (args.length === expected || (expected === 0 && args.length === 1 && current.length === 0))
      return args;
    throw syntaxError(
      `The macro ${quoted(name)} takes ${expected} argument${expected === 1 ? '' : 's'}, not ${args.length}.`,
      this.location(),
    );
  }

  /** What is empty leaves a token with no text, for "##" to paste onto. `expanded` keeps each expanded argument. */
  #substitute(
    macro: Macro,
    body: readonly BodyToken[],
    args: readonly Token[][],
    expanded: Token[][],
  ): Token[] {
    const { parameters, variadic } = macro;
    const result: Token[] = [];
    const argumentOf = (token: BodyToken | undefined): Token[] | undefined => {
      if (!token?.optional) return args[parameters?.get(token?.text ?? '') ?? -1];
      const rest = (expanded[args.length - 1] ??= this.#expandArgument(args.at(-1) ?? []));
      return rest.length > 0 ? this.#substitute(macro, token.optional, args, expanded) : [];
    };
    let pasting = false;
    for (let index = 0, token; (token = body[index]); index++) {
      this.#count('');
      if (token.text === '##') {
        pasting = true;
        continue;
      }
      const next = body[index + 1]?.text ?? '';
      const position = parameters?.get(token.text) ?? -1;
      const stringified = token.text === '#' ? argumentOf(body[index + 1]) : undefined;
      let tokens = argumentOf(token) ?? [token];
      if (stringified) {
        tokens = [{ text: stringLiteral(stringified), spaced: false }];
        index++;
      } else if (position >= 0 && !pasting && next !== '##') {
        tokens = expanded[position] ??= this.#expandArgument(tokens);
      }
      if (pasting && variadic && position === args.length - 1 && result.at(-1)?.text === ',') {
        // GNU C: in ", ## __VA_ARGS__" the comma goes if there are no arguments.
        if (tokens.length === 0) result.pop();
        pasting = false;
      }
      const first = tokens[0] ?? NOTHING;
      const left = pasting ? (result.pop() ?? NOTHING) : undefined;
      const head = left
        ? { text: left.text + first.text, spaced: left.spaced }
        : { ...first, spaced: token.spaced };
      for (const each of [head, ...tokens.slice(1)]) {
        this.#count(each.text);
        result.push(each);
      }
      pasting = false;
    }
    return result;
  }

  #expandArgument(tokens: readonly Token[]): Token[] {
    if (++this.#depth > LIMITS.macroDepth) throw pastLimit('macroDepth', this.location());
    const expanded = this.#rescan(tokens.toReversed());
    this.#depth--;
    return expanded;
  }

  /** A long token counts as several, or pasting could double its length at no cost. */
  #count(text: string): void {
    this.#budget.spend('macroTokens', 1 + Math.floor(text.length / CHARACTERS_PER_TOKEN), this);
  }
}

function stringLiteral(tokens: readonly Token[]): string {
  const escaped = tokens
    .filter(({ text }) => text !== '')
    .map(({ text, spaced }) => ({
      text: /^["']/.test(text) ? text.replace(/["\\]/g, '\\$&') : text,
      spaced,
    }));
  return `"${joinTokens(escaped)}"`;
}
