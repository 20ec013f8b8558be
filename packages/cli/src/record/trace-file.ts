import { closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import { FirstlightError, type TraceEvent } from '@firstlight/core';
import { usageError } from '../shell/command.js';
import type { TreeInput } from '../files/board.js';
import { isPrecious, realPlace } from '../files/destination.js';
import { lockPath } from '../files/lock.js';
import { assertNotAnInput, cannotWrite } from '../files/write.js';

const FLUSH_MS = 200;
const FLUSH_EVENTS = 4096;
/** Frames of pixels fill the memory long before their count would. */
const FLUSH_WORDS = 500_000;
const TRACE = { name: /\.(?:jsonl|vcd)$/i, opening: '{"t":', isStaged: false };

interface TraceSink {
  add(event: TraceEvent): void;
  /** Throws if anything could not be written. */
  close(): void;
}

/** Written in batches, so that tracing does not stretch a sequence. A write that fails never stops one. */
class JsonLinesTrace implements TraceSink {
  private readonly descriptor: number;
  private events: TraceEvent[] = [];
  private words = 0;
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
    if ('write' in event) this.words += event.write?.length ?? 0;
    if (this.events.push(event) >= FLUSH_EVENTS || this.words >= FLUSH_WORDS) this.flush();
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
    this.words = 0;
    try {
      if (!this.failure) writeFileSync(this.descriptor, text);
    } catch (error) {
      this.failure = cannotWrite(this.file, error);
    }
  }
}

/** Any number of runs may write to a pipe or a device. */
async function lockTrace(file: string): Promise<() => void> {
  if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) return () => undefined;
  const unlock = await lockPath(realPlace(file));
  if (unlock) return unlock;
  throw new FirstlightError('trace-in-use', `another firstlight is writing its trace to ${file}`, {
    remedy: 'Stop it, or give this one its own --trace.',
  });
}

/** A trace's file, which stays as it is until `open` or the first event. */
export class TraceFile {
  private sink: TraceSink | undefined;
  private failure: Error | undefined;

  private constructor(
    private readonly makeSink: () => TraceSink,
    private readonly unlock: () => void,
  ) {}

  /** Refuses a file that cannot be written, that the command reads, that holds something else or that is in use. */
  static async reserve(
    file: string,
    { tree, sources }: TreeInput,
    otherInput: string | undefined,
  ): Promise<TraceFile> {
    assertNotAnInput(file, [...sources, otherInput]);
    if (isPrecious(file, TRACE))
      throw usageError(
        `the trace would overwrite ${file}, which is no trace`,
        'Give --trace a name that ends in .jsonl or .vcd.',
      );
    const Sink = /\.vcd$/i.test(file) ? (await import('./vcd/vcd-trace.js')).VcdTrace : JsonLinesTrace;
    return new TraceFile(() => new Sink(file, tree), await lockTrace(file));
  }

  /** Empties the file. */
  open(): TraceSink {
    return (this.sink ??= this.makeSink());
  }

  add(event: TraceEvent): void {
    try {
      if (!this.failure) this.open().add(event);
    } catch (error) {
      this.failure = error as Error;
    }
  }

  /** Throws if anything could not be written. */
  close(): void {
    try {
      this.sink?.close();
    } finally {
      this.unlock();
    }
    if (this.failure) throw this.failure;
  }
}
