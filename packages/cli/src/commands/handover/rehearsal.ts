import {
  Board,
  type Diagnosis,
  type DsiHost,
  type DsiPeripheral,
  type DtNode,
  type Output,
  planBoard,
  type TraceEvent,
} from '@firstlight/core';
import { diagnose, type GpioSpec, type HostGpio, isError, takesMonitors } from '@firstlight/core/host';
import { defaultMonitorModes, type HandoverRequest, type HandoverVideo } from '@firstlight/host-linux';
import { SimHost } from '@firstlight/host-sim';
import type { BoardInput } from '../../files/board.js';

export interface RehearsalOptions {
  /** Default: every output. */
  readonly ids?: readonly string[];
  readonly mode?: string;
  readonly edid?: Uint8Array;
  readonly link?: boolean;
}

/** Notes what the drivers do with each line, and what they ask of the SoC's DSI hosts. */
class WatchedHost extends SimHost {
  readonly drivenLines: GpioSpec[] = [];
  readonly sensedLines: GpioSpec[] = [];
  /** By the path of each one's node. */
  readonly dsiPeripherals = new Map<string, DsiPeripheral>();

  override async openGpio(spec: GpioSpec): Promise<HostGpio> {
    const line = await super.openGpio(spec);
    return {
      output: (level) => (this.drivenLines.push(spec), line.output(level)),
      input: (onEdge) => (this.sensedLines.push(spec), line.input(onEdge)),
      set: (level) => line.set(level),
      get: () => line.get(),
      close: () => line.close(),
    };
  }

  override kernelDsiHost(node: DtNode): DsiHost {
    const host = super.kernelDsiHost(node);
    return {
      attach: (peripheral) => (this.dsiPeripherals.set(peripheral.node, peripheral), host.attach(peripheral)),
      detach: (peripheral) => host.detach(peripheral),
      transfer: (message, peripheral) => host.transfer(message, peripheral),
    };
  }
}

function whyDark({ id, plan, problems, state }: Output): Diagnosis {
  const { node, device } = plan.chain.at(-1) ?? {};
  const cause =
    problems.find(isError) ??
    (device?.hotPluggable
      ? diagnose('not-simulated', 'there is no add-on to take the timing from', {
          node,
          remedy: `Name the overlays of one: --overlay FILE@${node?.path ?? ''}`,
        })
      : diagnose('not-simulated', `it is ${state}`, { node: plan.sink }));
  return { ...cause, message: `${id} does not come up in the simulator: ${cause.message}` };
}

/** A chain that refuses them all keeps the mode that it has. */
async function setDefaultMode(output: Output): Promise<void> {
  for (const mode of defaultMonitorModes(output.plan))
    if (
      await output.setMode(mode).then(
        () => true,
        () => false,
      )
    )
      return;
}

/** Switches a lit output off and on again. The video's stop and start part the two hooks of each way. */
async function timeHooks(
  output: Output,
  host: SimHost,
  trace: readonly TraceEvent[],
): Promise<HandoverVideo['hooksMs']> {
  const time = async (change: () => Promise<void>): Promise<[beforeMs: number, afterMs: number]> => {
    const [startUs, seen] = [host.clock.nowUs(), trace.length];
    await change().catch(() => undefined);
    // The simulator's clock starts with the board, as a trace's does.
    const videoUs = trace.slice(seen).find(({ op }) => op === 'video')?.t ?? startUs;
    const beforeUs = Math.max(0, videoUs - startUs);
    return [beforeUs / 1000, (host.clock.nowUs() - startUs - beforeUs) / 1000];
  };
  const down = await time(() => output.off());
  return [...(await time(() => output.on())), ...down];
}

function dsiOf({ plan }: Output, host: WatchedHost, trace: readonly TraceEvent[]): HandoverVideo['dsi'] {
  const peripheral = plan.chain.map(({ node }) => host.dsiPeripherals.get(node.path)).find(Boolean);
  if (!peripheral) return undefined;
  const { lanes, format, flags, node } = peripheral;
  const messages = trace.flatMap((event) => (event.op === 'dsi' && event.node === node ? event : []));
  return { lanes, format, flags, messages };
}

/** An EDID is an eDP panel's only if that is the one output in question; else it is a monitor's. Gives the panel's path. */
function panelWithEdid(
  { tree, drivers }: Pick<BoardInput, 'tree' | 'drivers'>,
  ids: readonly string[] | undefined,
): string | undefined {
  const [output, other] = planBoard(tree.clone(), drivers).outputs.filter(
    ({ id }) => ids?.includes(id) ?? true,
  );
  return !other && output?.type === 'eDP' ? output.sink?.path : undefined;
}

/** Only the drivers know what the SoC has to send, so the chains are run in the simulator. */
export async function rehearse(
  { tree, drivers, configuration }: Pick<BoardInput, 'tree' | 'drivers' | 'configuration'>,
  { ids, mode: request, edid, link }: RehearsalOptions = {},
): Promise<HandoverRequest & { problems: Diagnosis[] }> {
  // A monitor without an EDID takes any standard mode, where the simulator's own has only a few.
  const panel = edid && panelWithEdid({ tree, drivers }, ids);
  const host = new WatchedHost({
    edid: edid ?? (request === undefined ? undefined : new Uint8Array()),
    models: panel ? { [panel]: { dp: { edid } } } : {},
  });
  const board = new Board(tree.clone(), { host, drivers, configuration });
  const trace: TraceEvent[] = [];
  board.on('trace', (event) => (event.op === 'video' || event.op === 'dsi') && trace.push(event));
  const video = new Map<string, HandoverVideo>();
  const problems: Diagnosis[] = [];
  try {
    const chosen = ids?.map((id) => board.output(id)) ?? board.outputs;
    if (chosen.length > 0) await board.up({ outputs: chosen.map(({ id }) => id), mode: request });
    for (const output of chosen) {
      const isMonitorUnknown = takesMonitors(output.plan.type) && (request ?? edid) === undefined;
      if (isMonitorUnknown && output.state === 'on') await setDefaultMode(output);
      const { mode, busFormat = 'FIXED', busFlags, display } = output;
      if (mode) {
        const hooksMs = link ? await timeHooks(output, host, trace) : undefined;
        video.set(output.id, {
          mode,
          busFormat,
          busFlags,
          display,
          hooksMs,
          hasPanelEdid: panel !== undefined && panel === output.plan.sink?.path,
          dsi: dsiOf(output, host, trace),
        });
      } else if (output.state !== 'standby') problems.push(whyDark(output));
    }
  } finally {
    await board.close();
  }
  return { video, drivenLines: host.drivenLines, sensedLines: host.sensedLines, link, problems };
}
