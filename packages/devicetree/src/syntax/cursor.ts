import { quoted, syntaxError, type DeviceTreeError, type SourceLocation } from '../errors.js';
import { LIMITS, pastLimit, type Limit } from '../limits.js';
import { isSpace } from './characters.js';
import { describeCharacter } from './pasted.js';

const HTML_ENTITY = /&(?:lt|gt|amp|quot|nbsp);/;

/** How much of each limit one reading has left, over all its files. */
export class Budget {
  readonly #left: Record<Limit, number> = { ...LIMITS };

  spend(limit: Limit, amount: number, place: { location(): SourceLocation }): void {
    if ((this.#left[limit] -= amount) < 0) throw pastLimit(limit, place.location());
  }
}

/** A position in text from which comments and directives are gone. */
export class Cursor {
  at = 0;

  constructor(
    readonly text: string,
    readonly budget: Budget,
    private readonly locate: (offset: number) => SourceLocation,
  ) {}

  location(): SourceLocation {
    return this.locate(this.at);
  }

  /** Skips white space and gives the next character, or '' at the end. */
  peek(): string {
    const { text } = this;
    let { at } = this;
    while (at < text.length && isSpace(text.charCodeAt(at))) at++;
    this.at = at;
    return text.charAt(at);
  }

  accept(token: string): boolean {
    this.peek();
    if (!this.text.startsWith(token, this.at)) return false;
    this.at += token.length;
    return true;
  }

  expect(token: string): void {
    if (this.accept(token)) return;
    const error = this.unexpected(`"${token}"`);
    if (token !== ';') throw error;
    // A forgotten semicolon belongs to the line before, not to whatever comes next.
    while (this.at > 0 && isSpace(this.text.charCodeAt(this.at - 1))) this.at--;
    throw syntaxError(error.diagnosis.message, this.location());
  }

  /** Takes what a sticky pattern matches next. */
  match(pattern: RegExp): string | undefined {
    this.peek();
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return undefined;
    const start = this.at;
    this.at = pattern.lastIndex;
    return this.text.slice(start, this.at);
  }

  unexpected(expected: string, remedy?: string): DeviceTreeError {
    this.peek();
    const next = /^\S+/.exec(this.text.slice(this.at, this.at + 40))?.[0] ?? this.text.charAt(this.at);
    const found = next === '' ? 'the end of the input' : quoted(next);
    const foreign = /[^\0-\x7f]/u.exec(next.split('"', 1).join(''))?.[0];
    const detail = foreign === undefined ? '' : `, with ${describeCharacter(foreign)}`;
    if (foreign !== undefined) remedy = 'Type it again in plain ASCII.';
    else if (next.includes('\x1b['))
      remedy = "These are a terminal's colour codes. Save the text without them.";
    else if (HTML_ENTITY.test(next))
      remedy = 'This was copied as HTML. Write <, > and & for &lt;, &gt; and &amp;.';
    return syntaxError(`Expected ${expected}, but found ${found}${detail}.`, this.location(), remedy);
  }
}
