import type { Worker } from 'node:worker_threads';

const PATIENCE_MS = 5000;
const ASK_FOR_STACK = JSON.stringify({
  id: 1,
  method: 'Runtime.evaluate',
  params: { expression: '(Error.stackTraceLimit = 50, new Error().stack)' },
});

/** Where a thread is that does not answer. The inspector can interrupt it, in a Node that has one; no port is opened. */
export async function stackOf({ threadId }: Worker): Promise<string | undefined> {
  if (!process.features.inspector) return undefined;
  const session = new (await import('node:inspector')).Session();
  session.connect();
  let timer: NodeJS.Timeout | undefined;
  const stack = await new Promise<string | undefined>((resolve) => {
    timer = setTimeout(resolve, PATIENCE_MS, undefined);
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      if (workerInfo.title.startsWith(`[worker ${threadId}]`))
        session.post('NodeWorker.sendMessageToWorker', { sessionId, message: ASK_FOR_STACK });
    });
    session.on('NodeWorker.receivedMessageFromWorker', ({ params: { message } }) => {
      resolve((JSON.parse(message) as { result?: { result?: { value?: string } } }).result?.result?.value);
    });
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  });
  clearTimeout(timer);
  session.disconnect();
  return stack;
}
