import { fstatSync, writeSync } from 'node:fs';
import { errorCode } from '@firstlight/core';
import { ConsoleWriter, isKernelConsole } from './console-writer.js';

export interface Stream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

export type StreamName = 'stdout' | 'stderr';

const DESCRIPTORS = { stdout: 1, stderr: 2 };

/** Taken before drivers are given standard error in its place. It is a getter, which makes the stream on first use. */
const realStreams = Object.defineProperty(
  {},
  'stdout',
  Object.getOwnPropertyDescriptor(process, 'stdout') ?? {},
);

/** A reader that goes away, as `head` does, must not keep a board from being powered down. */
function nodeStream(name: StreamName): NodeJS.WriteStream {
  return (name === 'stdout' ? (realStreams as NodeJS.Process) : process)[name].on('error', () => undefined);
}

const consoleWriter = new ConsoleWriter();

function consoleStream(name: StreamName): Stream {
  const { isTTY, columns } = nodeStream(name);
  return { isTTY, columns, write: (text) => consoleWriter.write(DESCRIPTORS[name], text) };
}

export function consoleWritten(): Promise<void> {
  return consoleWriter.written;
}

/** Node takes milliseconds to set up its stream for a pipe or a file, so those are written directly while that works. */
export function openStream(name: StreamName): Stream {
  const descriptor = DESCRIPTORS[name];
  // After a plain stat of a pipe or a socket, Node's next `require` follows no link, and so loses pnpm's packages.
  const stats = fstatSync(descriptor, { bigint: true });
  if (stats.isCharacterDevice())
    return isKernelConsole(Number(stats.rdev)) ? consoleStream(name) : nodeStream(name);
  let queueing: NodeJS.WriteStream | undefined;
  return {
    write(text) {
      let rest = Buffer.from(text);
      try {
        while (!queueing && rest.length > 0) rest = rest.subarray(writeSync(descriptor, rest));
      } catch (error) {
        if (errorCode(error) === 'EPIPE') return;
        queueing = nodeStream(name);
      }
      queueing?.write(rest);
    },
  };
}
