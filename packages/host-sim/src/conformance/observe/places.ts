import type { CodePlace } from '@firstlight/core';
import { placeIn } from '@firstlight/core/host';

const AWAITING_FRAMES = /^\s+at async .*$/gm;

/** Finds one package's own code in stack traces. */
export class Places {
  constructor(private readonly directory: string) {}

  /** The innermost line. Without `awaiting`, code that only waits for the result does not count. */
  find(error: unknown, { awaiting = true } = {}): CodePlace | undefined {
    const stack = error instanceof Error ? error.stack : undefined;
    return placeIn({ stack: awaiting ? stack : stack?.replace(AWAITING_FRAMES, '') }, this.directory);
  }
}
