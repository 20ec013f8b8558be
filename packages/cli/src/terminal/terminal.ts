import { escapeUnprintable, renderLine } from './style.js';

export interface Stream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

function hasColor(stream: Stream): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

function writeLines(stream: Stream, lines: readonly string[]): void {
  const color = hasColor(stream);
  if (lines.length > 0) stream.write(lines.map((line) => `${renderLine(line, color)}\n`).join(''));
}

/** Results go to standard output and everything else to standard error. Each argument is one line. */
export class Terminal {
  constructor(private readonly open: (name: 'stdout' | 'stderr') => Stream) {}

  get stdout(): Stream {
    return this.open('stdout');
  }

  get stderr(): Stream {
    return this.open('stderr');
  }

  print(...lines: string[]): void {
    writeLines(this.stdout, lines);
  }

  warn(...lines: string[]): void {
    writeLines(this.stderr, lines);
  }

  json(value: object): void {
    this.stdout.write(`${escapeUnprintable(JSON.stringify(value))}\n`);
  }
}

/** Node sets a stream up on first use, which takes milliseconds, so neither is touched before it is needed. */
export function processTerminal(): Terminal {
  const opened = new Set<string>();
  return new Terminal((name) => {
    // A reader that goes away, as `head` does, must not keep a board from being powered down.
    if (!opened.has(name)) process[name].on('error', () => undefined);
    opened.add(name);
    return process[name];
  });
}
