import { resolve } from 'node:path';
import { type Diagnosis, errorCode, orUndo } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { type Options, usageError, type Values } from '../../shell/command.js';
import { ControlClient } from '../../socket/client.js';
import type { FirmwareJson } from '../../json/protocol.js';
import { BOARD_OPTIONS, BoardReader } from '../../files/board.js';
import { readFirmwareImage } from '../../files/firmware-image.js';
import { chooseHost, HOST_OPTIONS } from '../../session/host.js';
import { type ProblemJson, problemJson } from '../../json/board.js';
import { Session } from '../../session/session.js';
import { showDebugLines, VERBOSE } from '../../session/verbose.js';
import type { Terminal } from '../../shell/terminal.js';
import { TraceFile } from '../../record/trace-file.js';
import {
  describeFirmware,
  updateFirmware,
  type UpdateRequest,
  type UpdateResult,
  type Watcher,
} from '../../session/firmware.js';

/** These set a board up, which a running `up` has done already. */
const STANDALONE_OPTIONS = {
  realtime: HOST_OPTIONS.realtime,
  gpio: HOST_OPTIONS.gpio,
  'take-over': HOST_OPTIONS['take-over'],
  trace: { value: 'FILE', help: 'Record every pin, transfer and wait: JSON lines, or a waveform for .vcd' },
  verbose: VERBOSE,
  ...BOARD_OPTIONS,
} as const satisfies Options;

export const ROUTE_OPTIONS = {
  sim: { help: 'Use the simulated chip' },
  socket: { value: 'PATH', help: 'Go through the up that listens here' },
  ...STANDALONE_OPTIONS,
} as const satisfies Options;

type RouteValues = Values<typeof ROUTE_OPTIONS> & { readonly image: string | undefined };

/** What went wrong beside the command's own work. */
export interface Aftermath {
  readonly problems: readonly ProblemJson[];
  readonly violations: readonly ProblemJson[];
}

/** The way to a board's chips: directly, or through the `up` that owns them. */
export interface Route {
  readonly host: 'sim' | 'linux';
  info(): Promise<readonly FirmwareJson[]>;
  update(request: UpdateRequest, watcher?: Watcher): Promise<UpdateResult>;
  close(): Promise<Aftermath>;
}

async function standalone(
  board: string | undefined,
  values: RouteValues,
  terminal: Terminal,
): Promise<Route> {
  const host = chooseHost(values);
  const input = await new BoardReader(values).read(board);
  const session = await Session.open(input, host);
  if (values.verbose) showDebugLines(session.board, terminal);
  const trace =
    values.trace === undefined ? undefined : await TraceFile.reserve(values.trace, input, values.image);
  if (trace) session.board.on('trace', (event) => trace.add(event));
  return {
    host: session.sim ? 'sim' : 'linux',
    info: () => describeFirmware(session, { probe: true }),
    update: (request, watcher) => updateFirmware(session, request, watcher),
    async close() {
      await session.close();
      const problems: Diagnosis[] = [...session.lateProblems];
      try {
        // An empty trace says that nothing was sent. But a refused start touches no file.
        if (!session.admission?.hasRefusedAll) trace?.open();
        trace?.close();
      } catch (error) {
        problems.push(diagnosisOf(error));
      }
      return { problems: problems.map(problemJson), violations: session.report([]).violations };
    },
  };
}

async function throughUp(client: ControlClient, values: RouteValues): Promise<Route> {
  const [ignored] = Object.entries(values).filter(
    ([name, value]) => Object.hasOwn(STANDALONE_OPTIONS, name) && [value].flat().some(Boolean),
  );
  if (ignored)
    throw usageError(
      `--${ignored[0]} has no effect on a running up`,
      'Give it to the up, or stop that first.',
    );
  const { host } = await client.request({ command: 'status' });
  if (values.sim && host !== 'sim')
    throw usageError('--sim is given, but the running up drives real hardware', 'Name a BOARD to simulate.');
  return {
    host,
    info: async () => (await client.request({ command: 'firmware-info' })).devices,
    update(request, watcher) {
      // The up may have been running since before this release, and take any file.
      readFirmwareImage(request.image, request.anyImage);
      const stopListening = client.onEvent(
        (event) => event.event === 'firmware' && watcher?.onProgress(event),
      );
      // Closing our side cancels, and the answer still arrives.
      watcher?.signal.addEventListener('abort', () => void client.close());
      return client.request({ ...request, image: resolve(request.image) }).finally(stopListening);
    },
    close: () => client.close().then(() => ({ problems: [], violations: [] })),
  };
}

/** Touches no hardware. */
export async function openRoute(
  board: string | undefined,
  values: RouteValues,
  terminal: Terminal,
): Promise<Route> {
  if (board !== undefined && values.socket !== undefined)
    throw usageError('BOARD and --socket exclude each other: a running up has its own board');
  if (board !== undefined) return standalone(board, values, terminal);
  const client = await ControlClient.connect(values.socket).catch((error: unknown) => {
    if (values.socket !== undefined || errorCode(error) !== 'not-running') throw error;
  });
  if (!client) return standalone(undefined, values, terminal);
  return orUndo(
    () => throughUp(client, values),
    () => client.close(),
  );
}
