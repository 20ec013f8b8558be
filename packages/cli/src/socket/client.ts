import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { errorCode, FirstlightError } from '@firstlight/core';
import { errorFrom } from '@firstlight/core/host';
import { readLines } from './lines.js';
import type { ControlEvent, ControlRequest, ControlResults, ServerMessage } from '../json/protocol.js';
import { socketPlace } from './socket-path.js';

interface Waiting {
  resolve(result: never): void;
  reject(error: Error): void;
}

function notRunning(path: string, error: unknown): FirstlightError {
  if (errorCode(error) === 'EACCES') {
    return new FirstlightError('socket-denied', `${path} belongs to another user`, {
      remedy: 'Run this as the user who runs firstlight up.',
    });
  }
  return new FirstlightError('not-running', `no firstlight up is listening on ${path}`, {
    remedy: 'Start one without --once, or give its --socket.',
  });
}

function connectionLost(): FirstlightError {
  return new FirstlightError('not-running', 'the connection to firstlight up has ended');
}

/** A connection to a running `firstlight up`. File names in requests are opened by that process, so make them absolute. */
export class ControlClient implements AsyncDisposable {
  /** Resolves when the connection has ended, from either side. */
  readonly closed: Promise<void>;
  private readonly waiting: Waiting[] = [];
  private readonly listeners = new Set<(event: ControlEvent) => void>();

  private constructor(private readonly socket: Socket) {
    readLines(socket, Infinity, (line) => this.receive(line ?? ''));
    socket.on('error', () => socket.destroy());
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
    void this.closed.then(() =>
      this.waiting.splice(0).forEach((request) => request.reject(connectionLost())),
    );
  }

  /** Default: FIRSTLIGHT_SOCKET, or where `up` listens by default. Fails with "not-running". */
  static async connect(socketPath?: string): Promise<ControlClient> {
    const { path } = socketPlace(socketPath);
    const socket = connect(path);
    await once(socket, 'connect').catch((error: unknown) => {
      throw notRunning(path, error);
    });
    return new ControlClient(socket);
  }

  /** A refusal rejects with a `FirstlightError`. */
  request<Request extends ControlRequest>(request: Request): Promise<ControlResults[Request['command']]> {
    if (!this.socket.writable) return Promise.reject(connectionLost());
    return new Promise((resolve, reject) => {
      this.waiting.push({ resolve, reject });
      this.socket.write(`${JSON.stringify(request)}\n`);
    });
  }

  /** Events start with the request "events". Returns the function that ends the listening. */
  onEvent(listener: (event: ControlEvent) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Answers that are due still arrive. A firmware update that has not erased anything yet is cancelled. */
  close(): Promise<void> {
    this.socket.end();
    return this.closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private receive(line: string): void {
    const message = parseMessage(line);
    if (!message) this.socket.destroy();
    else if ('event' in message) for (const listener of this.listeners) listener(message);
    else if ('error' in message)
      this.waiting.shift()?.reject(errorFrom({ ...message.error, node: message.error.node ?? undefined }));
    else this.waiting.shift()?.resolve(message.result as never);
  }
}

/** Undefined if something other than firstlight is listening on the socket. */
function parseMessage(line: string): ServerMessage | undefined {
  try {
    const message: unknown = JSON.parse(line);
    return typeof message === 'object' && message !== null && 'version' in message
      ? (message as ServerMessage)
      : undefined;
  } catch {
    return undefined;
  }
}
