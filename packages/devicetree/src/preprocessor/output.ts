import type { SourceLocation } from '../errors.js';
import { countNewlines } from '../syntax/characters.js';

interface Stretch {
  readonly offset: number;
  readonly start: SourceLocation;
}

/** Preprocessed text that knows where each of its lines came from. */
export class Output {
  text = '';
  readonly #stretches: Stretch[] = [];
  // The parser asks in ascending order, so each answer counts on from the one before.
  #index = -1;
  #offset = 0;
  #location: SourceLocation;
  readonly #origin: SourceLocation;

  constructor(file: string) {
    this.#location = this.#origin = { file, line: 1 };
  }

  append(text: string, start: SourceLocation): void {
    if (this.text !== '') this.text += ' ';
    this.#stretches.push({ offset: this.text.length, start });
    this.text += text;
  }

  locate(offset: number): SourceLocation {
    if (offset < this.#offset) [this.#index, this.#offset, this.#location] = [-1, 0, this.#origin];
    for (let next; (next = this.#stretches[this.#index + 1]) && next.offset <= offset; this.#index++) {
      this.#offset = next.offset;
      this.#location = next.start;
    }
    // The end of the input belongs to the last line that has something on it.
    const end = offset < this.text.length ? offset : this.text.trimEnd().length;
    const newlines = countNewlines(this.text, this.#offset, end);
    if (newlines > 0) this.#location = { file: this.#location.file, line: this.#location.line + newlines };
    this.#offset = offset;
    return this.#location;
  }
}
