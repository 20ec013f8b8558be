import type { Socket } from 'node:net';

const NEWLINE = 0x0a;

/** Calls `onLine` for each line that is not blank. A line past `maxBytes` is dropped, and gives undefined once. */
export function readLines(
  socket: Socket,
  maxBytes: number,
  onLine: (line: string | undefined) => void,
): void {
  let parts: Buffer[] = [];
  let length = 0;
  const add = (part: Buffer): void => {
    const wasWithin = length <= maxBytes;
    length += part.length;
    if (length <= maxBytes) parts.push(part);
    else if (wasWithin) onLine(undefined);
  };
  const endLine = (): void => {
    const line = length <= maxBytes ? Buffer.concat(parts).toString() : '';
    parts = [];
    length = 0;
    if (line.trim() !== '') onLine(line);
  };
  socket.on('data', (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      add(chunk.subarray(start, end));
      endLine();
      start = end + 1;
    }
    add(chunk.subarray(start));
  });
  socket.on('end', endLine);
}
