import {
  DOUBLE_QUOTE,
  endOfLiteral,
  endOfWord,
  isSpace,
  isWord,
  SINGLE_QUOTE,
} from '../syntax/characters.js';

export interface Token {
  readonly text: string;
  /** White space stands before it. */
  readonly spaced: boolean;
  /** A macro's name met inside its own expansion, which C never expands again. */
  readonly final?: boolean;
}

/** The end of the word, number, literal or single character that starts at `at`. */
export function endOfToken(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (isWord(code)) return endOfWord(text, at);
  return code === DOUBLE_QUOTE || code === SINGLE_QUOTE ? endOfLiteral(text, at) : at + 1;
}

/** Reads tokens from text, one at a time. */
export class TokenReader {
  at = 0;

  constructor(readonly text: string) {}

  next(): Token | undefined {
    const { text } = this;
    let start = this.at;
    while (start < text.length && isSpace(text.charCodeAt(start))) start++;
    if (start >= text.length) return undefined;
    const spaced = start > this.at;
    this.at = text.startsWith('##', start) ? start + 2 : endOfToken(text, start);
    return { text: text.slice(start, this.at), spaced };
  }
}

/** Whether two texts side by side would read as one token. */
export function wouldFuse(left: string, right: string): boolean {
  const last = left.charCodeAt(left.length - 1);
  return isWord(last) && isWord(right.charCodeAt(0));
}

export function joinTokens(tokens: readonly Token[]): string {
  let text = '';
  let previous = '';
  for (const token of tokens) {
    if (previous !== '' && (token.spaced || wouldFuse(previous, token.text))) text += ' ';
    text += previous = token.text;
  }
  return text;
}
