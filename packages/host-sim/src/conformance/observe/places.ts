import { existsSync, realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Place {
  readonly file: string;
  readonly line: number;
}

const FRAME = /^\s+at (?<isAsync>async )?(?:.*? \()?(?<file>(?:file:\/\/)?\/.*):(?<line>\d+):\d+\)?$/;
/** Enough to reach the driver through core's helpers. */
const STACK_DEPTH = 24;

/** V8 turns it into text only when that is asked for, which it is for few of the calls. */
export function captureStack(): Error {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = STACK_DEPTH;
  const stack = new Error();
  Error.stackTraceLimit = limit;
  return stack;
}

/** Finds one package's own code in stack traces. */
export class Places {
  private readonly prefix: string;

  constructor(directory: string) {
    this.prefix = (existsSync(directory) ? realpathSync(directory) : directory) + sep;
  }

  /** The innermost line. Without `awaiting`, code that only waits for the result does not count. */
  find(error: unknown, { awaiting = true } = {}): Place | undefined {
    const frames = error instanceof Error ? (error.stack ?? '').split('\n') : [];
    for (const frame of frames) {
      const { isAsync, file: location, line } = FRAME.exec(frame)?.groups ?? {};
      if (location === undefined || (isAsync && !awaiting)) continue;
      const file = location.startsWith('file:') ? fileURLToPath(location) : location;
      if (file.startsWith(this.prefix) && !file.includes(`${sep}node_modules${sep}`, this.prefix.length - 1))
        return { file, line: Number(line) };
    }
    return undefined;
  }
}
