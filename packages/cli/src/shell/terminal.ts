import { openStream, type Stream, type StreamName } from './stream.js';
import { escapeUnprintable, renderLine } from './style.js';

function hasColor(stream: Stream): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

function writeLines(stream: Stream, lines: readonly string[]): void {
  const color = hasColor(stream);
  if (lines.length > 0) stream.write(lines.map((line) => `${renderLine(line, color)}\n`).join(''));
}

/** Results go to standard output and everything else to standard error. Each argument is one line. */
export class Terminal {
  constructor(private readonly open: (name: StreamName) => Stream) {}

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

const streams: Partial<Record<StreamName, Stream>> = {};

export function processTerminal(): Terminal {
  return new Terminal((name) => (streams[name] ??= openStream(name)));
}
