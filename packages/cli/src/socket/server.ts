import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { errorCode, FirstlightError } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { lockPath } from '../files/lock.js';
import { JSON_VERSION, problemJson } from '../json/board.js';
import { readLines } from './lines.js';
import { badRequest, parseRequest } from './parse-request.js';
import { type ControlEvent, type ControlRequest, MAX_REQUEST_BYTES } from '../json/protocol.js';
import { badSocket, makeOwnFolder, type SocketPlace } from './socket-path.js';

/** One connection, as the code that answers it sees it. */
export interface Peer {
  send(event: ControlEvent): void;
  /** Aborted when the client has stopped sending, or has gone. */
  readonly signal: AbortSignal;
  /** Calls `start` only the first time, and what it returns when the connection ends. */
  subscribe(start: () => () => void): void;
}

export type Answerer = (request: ControlRequest, peer: Peer) => Promise<unknown>;

const OWNER_ONLY_UMASK = 0o177;
const MAX_CONNECTIONS = 64;
const MAX_QUEUED_REQUESTS = 16;
/** A client that does not read is cut off before it can use up the board's memory. */
const MAX_UNSENT_BYTES = 8 * 1024 * 1024;

function socketInUse(path: string): FirstlightError {
  return new FirstlightError('socket-in-use', `another firstlight up is listening on ${path}`, {
    remedy: 'Stop it, or give this one its own --socket.',
  });
}

async function removeIfStale(path: string): Promise<void> {
  // With bigint for the reason that `openStream` gives.
  const stats = lstatSync(path, { throwIfNoEntry: false, bigint: true });
  if (!stats) return;
  if (!stats.isSocket()) throw badSocket(path, 'a file of that name exists and is no socket');
  const probe = connect(path);
  const refusal = await once(probe, 'connect').then(() => undefined, errorCode);
  probe.destroy();
  if (refusal === 'ECONNREFUSED') {
    rmSync(path, { force: true });
    return;
  }
  throw socketInUse(path);
}

/** Returns the function that tells a follower of events that the end is an orderly one. */
function serve(socket: Socket, answer: Answerer): () => void {
  const aborter = new AbortController();
  let isSubscribed = false;
  let queued = 0;
  let answered = Promise.resolve();
  const send = (message: object): void => {
    if (socket.writableLength > MAX_UNSENT_BYTES) socket.destroy();
    if (socket.writable) socket.write(`${JSON.stringify({ version: JSON_VERSION, ...message })}\n`);
  };
  const peer: Peer = {
    send,
    signal: aborter.signal,
    subscribe(start) {
      if (!isSubscribed && !socket.destroyed) socket.on('close', start());
      isSubscribed = true;
    },
  };
  const respond = async (line: string | undefined): Promise<void> => {
    try {
      if (line === undefined) throw badRequest(`the request is longer than ${MAX_REQUEST_BYTES} bytes`);
      if (!socket.destroyed) send({ result: await answer(parseRequest(line), peer) });
    } catch (error) {
      send({ error: problemJson(diagnosisOf(error)) });
    }
    if (--queued < MAX_QUEUED_REQUESTS) socket.resume();
  };

  readLines(socket, MAX_REQUEST_BYTES, (line) => {
    if (++queued >= MAX_QUEUED_REQUESTS) socket.pause();
    answered = answered.then(() => respond(line));
  });
  // A client such as `echo … | socat` stops sending before it has its answer.
  socket.on('end', () => {
    aborter.abort();
    void answered.then(() => socket.end());
  });
  socket.on('close', () => aborter.abort());
  socket.on('error', () => socket.destroy());
  return () => {
    if (isSubscribed) peer.send({ event: 'stopped' });
  };
}

/** Listens on a Unix socket that only its owner can open. */
export class ControlServer {
  private readonly sockets = new Map<Socket, () => void>();
  private readonly server: Server;

  private constructor(answer: Answerer) {
    this.server = createServer({ allowHalfOpen: true }, (socket) => {
      socket.on('close', () => this.sockets.delete(socket));
      this.sockets.set(socket, serve(socket, answer));
    });
    this.server.maxConnections = MAX_CONNECTIONS;
  }

  static async listen({ path, isDefault }: SocketPlace, answer: Answerer): Promise<ControlServer> {
    const control = new ControlServer(answer);
    // Of two that find the same stale socket, the slower would otherwise remove the other's new one.
    const unlock = await lockPath(path);
    if (!unlock) throw socketInUse(path);
    try {
      if (isDefault) makeOwnFolder(path);
      await removeIfStale(path);
      // The socket is made within `listen`, so there is no moment at which others could open it.
      const umask = process.umask(OWNER_ONLY_UMASK);
      control.server.listen(path);
      process.umask(umask);
      await once(control.server, 'listening');
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') throw socketInUse(path);
      throw error instanceof FirstlightError ? error : badSocket(path, diagnosisOf(error).message);
    } finally {
      unlock();
    }
    return control;
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    // Answers that are already written still go out.
    for (const [socket, sayGoodbye] of this.sockets) {
      sayGoodbye();
      socket.end(() => socket.destroy()).setTimeout(1000, () => socket.destroy());
    }
    await closed;
  }
}
