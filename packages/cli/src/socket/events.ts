import { problemJson } from '../json/board.js';
import type { Session } from '../session/session.js';
import type { ControlEvent } from '../json/protocol.js';

/** Passes on all that happens on the board but its trace. Returns the function that ends that. */
export function forwardEvents(session: Session, send: (event: ControlEvent) => void): () => void {
  const { board } = session;
  const stops = [
    ...(['output', 'output-removed', 'hotplug'] as const).map((event) =>
      board.on(event, (output) => send({ event, output: session.describe(output) })),
    ),
    board.on('device', (device) => send({ event: 'device', ...device })),
    board.on('overlay', (overlay) => send({ event: 'overlay', ...overlay })),
    board.on('firmware', (progress) => send({ event: 'firmware', ...progress })),
    board.on('problem', (problem) => send({ event: 'problem', problem: problemJson(problem) })),
  ];
  return () => stops.forEach((stop) => stop());
}
