import {
  DeviceTreeError,
  quoted,
  syntaxError,
  warning,
  type SourceLocation,
  type TreeWarning,
} from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { endOfWord, isDigit } from '../syntax/characters.js';
import { Cursor, type Budget } from '../syntax/cursor.js';
import { ExpressionReader, type Dialect } from '../syntax/expression.js';
import { describeCharacter, plainFormOf } from '../syntax/pasted.js';
import { builtInHeader } from './bindings.js';
import { Expander } from './expander.js';
import { scanInclude } from './include-cache.js';
import { Output } from './output.js';
import { predefine } from './predefined.js';
import { scan, type Piece } from './scan.js';
import type { SearchPath } from './search-path.js';

/** An open `#if`. */
interface Conditional {
  readonly location: SourceLocation;
  /** "done" also stands for an `#if` inside a branch that is skipped. */
  state: 'taking' | 'seeking' | 'done';
  sawElse: boolean;
}

const CONDITION: Dialect = { signed: true, valueOfName: () => 0n };
const DEFINED = /\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))/g;
const HAS_INCLUDE = /\b__has_include\s*\(\s*(?:"([^"]+)"|<([^<>]+)>)\s*\)/g;
const INCLUDE_NAME = /^(?:"([^"]+)"|<([^>]+)>)/;
const LINE_MARKER = /^(\d{1,9})(?:\s+"([^"]*)")?/;

export function includeNotFound(name: string, location: SourceLocation): DeviceTreeError {
  return new DeviceTreeError('include-not-found', `The included file ${quoted(name)} was not found.`, {
    ...location,
    remedy: 'Leave the board file in its kernel tree, or name the folder that holds the include with -I.',
  });
}

/** The part of the C preprocessor that device trees use, as `cpp -x assembler-with-cpp` runs it. */
class Preprocessor {
  readonly output: Output;
  /** One for each file and kind of character. */
  readonly warnings = new Map<string, TreeWarning>();
  readonly #search: SearchPath;
  readonly #budget: Budget;
  readonly #macros: Expander;
  readonly #includedOnce = new Set<string>();
  #here: SourceLocation;
  #reading: { path: string; depth: number };

  constructor(file: string, search: SearchPath, budget: Budget) {
    this.output = new Output(file);
    this.#search = search;
    this.#budget = budget;
    this.#macros = new Expander(budget);
    this.#here = { file, line: 1 };
    this.#reading = { path: file, depth: 0 };
    predefine(this.#macros, file, () => this.#reading);
  }

  location(): SourceLocation {
    return this.#here;
  }

  run(pieces: readonly Piece[], path: string, depth: number): void {
    const open: Conditional[] = [];
    let file = path;
    let lineShift = 0;
    const reading = { path, depth };
    for (const { directive, text, line, pasted } of pieces) {
      this.#reading = reading;
      this.#here = { file, line: line + lineShift };
      if (directive !== undefined) this.#budget.spend('directives', 1, this);
      if (directive !== undefined && this.#branch(directive, text, open)) continue;
      if ((open.at(-1)?.state ?? 'taking') !== 'taking') continue;
      pasted?.forEach((first, character) => this.#notePasted(character, { file, line: first + lineShift }));
      if (directive === undefined) {
        this.output.append(this.#macros.expand(text, this.#here), this.#here);
      } else if (directive === 'define') {
        const name = this.#macroName(text);
        this.#macros.define(name, text.slice(name.length), this.#here);
      } else if (directive === 'undef') {
        this.#macros.undefine(this.#macroName(text));
      } else if (directive === 'include') {
        this.#include(text, path, depth + 1);
      } else if (directive === 'error') {
        throw new DeviceTreeError(
          'dts-error-directive',
          `The source stops with #error ${quoted(text)}.`,
          this.#here,
        );
      } else if (directive === 'pragma' && text === 'once') {
        this.#includedOnce.add(path);
      } else if (directive === 'line') {
        const marker = LINE_MARKER.exec(text);
        if (marker) lineShift = Number(marker[1]) - line - 1;
        file = marker?.[2] ?? file;
      }
    }
    const unclosed = open.at(-1);
    if (unclosed) throw syntaxError('This #if has no #endif.', unclosed.location);
  }

  #notePasted(character: string, location: SourceLocation): void {
    const key = `${plainFormOf(character) ?? ''}:${location.file}`;
    if (this.warnings.has(key)) return;
    const message = `The source holds ${describeCharacter(character)}. It is read here as it looks, but dtc refuses it.`;
    const remedy = 'Type it again in plain ASCII, wherever it stands in this file.';
    this.warnings.set(key, warning('pasted-character', message, { ...location, remedy }));
  }

  /** Follows a directive of the `#if` family; false for any other. */
  #branch(directive: string, text: string, open: Conditional[]): boolean {
    let innermost = open.at(-1);
    if (directive.startsWith('if')) {
      const skipped = innermost !== undefined && innermost.state !== 'taking';
      open.push((innermost = { location: this.#here, state: skipped ? 'done' : 'seeking', sawElse: false }));
    } else if (!directive.startsWith('el') && directive !== 'endif') {
      return false;
    }
    if (!innermost) throw syntaxError(`This #${directive} has no #if.`, this.#here);
    if (directive === 'endif') {
      open.pop();
      return true;
    }
    if (innermost.sawElse) throw syntaxError(`This #${directive} follows an #else.`, this.#here);
    innermost.sawElse = directive === 'else';
    if (innermost.state !== 'seeking') innermost.state = 'done';
    else if (this.#holds(directive, text)) innermost.state = 'taking';
    return true;
  }

  #holds(directive: string, text: string): boolean {
    if (directive === 'else') return true;
    if (directive.endsWith('def')) {
      return this.#macros.isDefined(this.#macroName(text)) !== directive.endsWith('ndef');
    }
    // Counted before the work is done, as that of a huge condition takes much memory.
    this.#budget.spend('macroTokens', text.length >> 2, this);
    const answered = this.#answerHasInclude(text).replace(
      DEFINED,
      (_all, enclosed?: string, bare?: string) =>
        this.#macros.isDefined(enclosed ?? bare ?? '') ? ' 1 ' : ' 0 ',
    );
    // Again, as a macro may give the name of the file, or the whole question.
    const expanded = this.#answerHasInclude(this.#macros.expand(answered, this.#here));
    if (/\b__has_include\b/.test(expanded))
      throw syntaxError('__has_include needs ("FILE") or (<FILE>).', this.#here);
    const cursor = new Cursor(expanded, this.#budget, () => this.#here);
    const value = new ExpressionReader(cursor, CONDITION).expression();
    if (cursor.peek() !== '') throw cursor.unexpected('the end of the condition');
    return value !== 0n;
  }

  #answerHasInclude(condition: string): string {
    return condition.replace(HAS_INCLUDE, (_all, inQuotes?: string, inBrackets?: string) => {
      this.#budget.spend('includes', 1, this);
      const name = inQuotes ?? inBrackets ?? '';
      const found = this.#search.locate(name, inQuotes === undefined ? undefined : this.#reading.path);
      return found || builtInHeader(name) !== undefined ? ' 1 ' : ' 0 ';
    });
  }

  #macroName(text: string): string {
    const name = text.slice(0, endOfWord(text, 0));
    if (name !== '' && !isDigit(name.charCodeAt(0))) return name;
    throw syntaxError(`Expected the name of a macro, but found ${quoted(text)}.`, this.#here);
  }

  #include(text: string, from: string, depth: number): void {
    const match = INCLUDE_NAME.exec(text) ?? INCLUDE_NAME.exec(this.#macros.expand(text, this.#here).trim());
    const name = match?.[1] ?? match?.[2];
    if (name === undefined) throw syntaxError('An include needs "FILE" or <FILE>.', this.#here);
    if (depth > LIMITS.includeDepth) throw pastLimit('includeDepth', this.#here);
    this.#budget.spend('includes', 1, this);
    const found = this.#search.find(name, match?.[1] === undefined ? undefined : from);
    if (found) {
      if (this.#includedOnce.has(found.path)) return;
      this.#budget.spend('sourceBytes', found.stats.size, this);
      this.run(scanInclude(found, this.#here), found.path, depth);
      return;
    }
    const builtIn = builtInHeader(name);
    if (builtIn === undefined) throw includeNotFound(name, this.#here);
    this.run(scan(builtIn, name), name, depth);
  }
}

/** Resolves the includes, conditions and macros of `text`, which is the content of `file`. */
export function preprocess(
  text: string,
  file: string,
  search: SearchPath,
  budget: Budget,
): { output: Output; warnings: TreeWarning[] } {
  const preprocessor = new Preprocessor(file, search, budget);
  budget.spend('sourceBytes', text.length, preprocessor);
  preprocessor.run(scan(text, file), file, 0);
  return { output: preprocessor.output, warnings: [...preprocessor.warnings.values()] };
}
