import { existsSync, realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { CodePlace } from '../contracts/diagnosis.js';

/** A frame, or the first line of a syntax error. */
const PLACE = /^(?:\s+at (?:async )?(?:.*? \()?)?(?<file>(?:file:\/\/)?\/.*?):(?<line>\d+)(?::\d+\)?)?$/;
/** Enough to reach a driver through core's helpers. */
const STACK_DEPTH = 32;

/** The calls that led here, and those that await the result. */
export function captureStack(): Error {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = STACK_DEPTH;
  const here = new Error();
  Error.stackTraceLimit = limit;
  return here;
}

export function stackOf(error: unknown): string | undefined {
  const stack = (error as { stack?: unknown } | null | undefined)?.stack;
  return typeof stack === 'string' ? stack : undefined;
}

/** The innermost line of an error's stack that is a package's own code, and not that of a dependency of it. */
export function placeIn(error: unknown, packageDirectory: string): CodePlace | undefined {
  const prefix = (existsSync(packageDirectory) ? realpathSync(packageDirectory) : packageDirectory) + sep;
  for (const frame of stackOf(error)?.split('\n') ?? []) {
    const { file: location, line } = PLACE.exec(frame)?.groups ?? {};
    const file = location?.startsWith('file:') ? fileURLToPath(location) : location;
    if (file?.startsWith(prefix) && !file.includes(`${sep}node_modules${sep}`, prefix.length - 1))
      return { file, line: Number(line) };
  }
  return undefined;
}
