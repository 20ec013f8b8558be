import { randomUUID } from 'node:crypto';
import { createServer } from 'node:net';
import type { Terminal } from '../shell/terminal.js';

/** Ctrl-Z, Ctrl-\ and the other signals that would pause or end the process, beside those that ask it to stop. */
const HELD_SIGNALS = ['SIGTSTP', 'SIGQUIT', 'SIGUSR2', 'SIGALRM'] as const;

/** Keeps them from the process for the length of an update. Returns the function that lets them through again. */
export function holdSignals(terminal: Pick<Terminal, 'warn'>): () => void {
  const refuse = (signal: string): void =>
    terminal.warn(`A firmware update cannot be paused or cut short, so ${signal} is ignored.`);
  for (const signal of HELD_SIGNALS) process.on(signal, refuse);
  return () => HELD_SIGNALS.forEach((signal) => process.off(signal, refuse));
}

/** While a socket of this name exists, firstlight-sleep.service keeps the system awake. It ends with the process at the latest. */
export async function keepingAwake<T>(work: () => Promise<T>): Promise<T> {
  if (process.platform !== 'linux') return work();
  const marker = createServer((socket) => socket.destroy()).on('error', () => undefined);
  marker.listen(`\0firstlight-update/${randomUUID()}`).unref();
  try {
    return await work();
  } finally {
    marker.close();
  }
}
