import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { TraceEvent } from '@firstlight/core';
import { usageError } from '../shell/command.js';
import type { TreeInput } from '../files/board.js';
import { assertNotAnInput, cannotWrite, holdsSomethingElse } from '../files/write.js';

const FLUSH_MS = 200;
const FLUSH_EVENTS = 4096;
const TRACE_NAME = /\.(?:jsonl|vcd)$/i;
const TRACE_START = '{"t":';

export interface TraceSink {
  add(event: TraceEvent): void;
  /** Throws if anything could not be written. */
  close(): void;
}

/** Written in batches, so that tracing does not stretch a sequence. A write that fails never stops one. */
class JsonLinesTrace implements TraceSink {
  private readonly descriptor: number;
  private events: TraceEvent[] = [];
  private timer: NodeJS.Timeout | undefined;
  private failure: Error | undefined;

  constructor(private readonly file: string) {
    try {
      this.descriptor = openSync(file, 'w');
    } catch (error) {
      throw cannotWrite(file, error);
    }
  }

  add(event: TraceEvent): void {
    if (this.events.push(event) >= FLUSH_EVENTS) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  close(): void {
    this.flush();
    closeSync(this.descriptor);
    if (this.failure) throw this.failure;
  }

  private flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const text = this.events.map((event) => `${JSON.stringify(event)}\n`).join('');
    this.events = [];
    try {
      if (!this.failure) writeFileSync(this.descriptor, text);
    } catch (error) {
      this.failure = cannotWrite(this.file, error);
    }
  }
}

/** As in `up --trace board.dtb`, with the trace's name forgotten. */
function isPrecious(file: string): boolean {
  try {
    return !TRACE_NAME.test(file) && holdsSomethingElse(file, TRACE_START);
  } catch (error) {
    throw cannotWrite(file, error);
  }
}

/** Empties the file, unless it is one that the command reads or that holds something else. */
export async function openTrace(
  file: string,
  { tree, sources }: TreeInput,
  otherInput: string | undefined,
): Promise<TraceSink> {
  assertNotAnInput(file, [...sources, otherInput]);
  if (isPrecious(file))
    throw usageError(
      `the trace would overwrite ${file}, which is no trace`,
      'Give --trace a name that ends in .jsonl or .vcd.',
    );
  if (!/\.vcd$/i.test(file)) return new JsonLinesTrace(file);
  return new (await import('./vcd/vcd-trace.js')).VcdTrace(file, tree);
}
