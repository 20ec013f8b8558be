import { fstatSync, writeSync } from 'node:fs';
import { errorCode } from '@firstlight/core';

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

/** Node takes milliseconds to set up its stream for a pipe or a file, so those are written directly while that works. */
export function openStream(name: StreamName): Stream {
  const descriptor = DESCRIPTORS[name];
  if (fstatSync(descriptor).isCharacterDevice()) return nodeStream(name);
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
