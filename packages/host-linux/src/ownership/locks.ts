import { createHash } from 'node:crypto';
import { connect, createServer, type Server } from 'node:net';
import { type DtNode, errorCode, FirstlightError } from '@firstlight/core';
import type { Machine } from '../machine/machine.js';

/** Versions of Node differ in whether they pad a shorter name. */
const FULL_NAME_BYTES = 108;
const ANSWER_TIMEOUT_MS = 1000;

/** A lock is a socket in the abstract namespace: any user can make one, and it vanishes with its process. */
function addressOf(machine: Machine, node: DtNode): string {
  const digest = createHash('sha256').update(`${machine.root}\0${node.path}`).digest('hex');
  return `\0firstlight/${digest}`.padEnd(FULL_NAME_BYTES - 1, '.');
}

function alreadyRunning(node: DtNode, pid: string | undefined): FirstlightError {
  const who = pid === undefined ? 'Another firstlight' : `Another firstlight, process ${pid},`;
  const kill = pid === undefined ? '' : `, or sudo kill ${pid}`;
  return new FirstlightError('already-running', `${who} is driving ${node.path}`, {
    node,
    remedy: `Talk to it with firstlight ctl, or stop it first: sudo systemctl stop firstlight${kill}`,
  });
}

/** The refusal to give if some process has locked the node. */
export function lockedBy(machine: Machine, node: DtNode): Promise<FirstlightError | undefined> {
  return new Promise((resolve) => {
    let answer = '';
    let isLocked = false;
    const socket = connect(addressOf(machine, node), () => (isLocked = true));
    socket.setTimeout(ANSWER_TIMEOUT_MS, () => socket.destroy());
    socket.on('data', (data) => {
      answer = data.toString();
      socket.destroy();
    });
    // Nobody listens, which 'close' reports.
    socket.on('error', () => undefined);
    socket.on('close', () => resolve(isLocked ? alreadyRunning(node, /^\d+$/.exec(answer)?.[0]) : undefined));
  });
}

/** Resolves to the function that unlocks. */
export async function lock(machine: Machine, node: DtNode): Promise<() => void> {
  const server: Server = createServer((socket) => {
    socket.on('error', () => undefined);
    socket.unref().end(String(process.pid), () => socket.destroy());
  });
  try {
    await new Promise<void>((resolve, reject) => {
      server.on('error', reject).listen({ path: addressOf(machine, node), exclusive: true }, resolve);
    });
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
    throw (await lockedBy(machine, node)) ?? alreadyRunning(node, undefined);
  }
  server.unref();
  return () => void server.close();
}
