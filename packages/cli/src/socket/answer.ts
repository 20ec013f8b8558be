import { resolve } from 'node:path';
import { carryOn, FirstlightError, type Output } from '@firstlight/core';
import { readEdidFile, takesMonitors } from '@firstlight/core/host';
import { readOverlayArgument } from '../files/overlay-argument.js';
import type { SimHost } from '@firstlight/host-sim';
import { describeFirmware, updateFirmware } from '../session/firmware.js';
import type { Pictures } from '../session/pictures.js';
import type { Session } from '../session/session.js';
import { useBrightness } from './brightness.js';
import type { ChangedControls } from './changed-controls.js';
import { listControls, soleOutput, useControl } from './controls.js';
import { forwardEvents } from './events.js';
import type { ControlRequest, ControlResults, StatusJson } from '../json/protocol.js';
import type { Peer } from './server.js';

/** What a running `up` has that requests act on. */
export interface Running {
  readonly session: Session;
  readonly pictures: Pictures;
  readonly changed: ChangedControls;
}

function status(session: Session): StatusJson {
  const { board } = session;
  return {
    ...session.report(board.outputs.map((output) => session.describe(output))),
    devices: board.devices.map(({ node, compatible, status }) => ({ node, compatible, status })),
    overlays: board.overlays,
  };
}

function simulator({ sim }: Session): SimHost {
  if (sim) return sim;
  throw new FirstlightError('not-simulated', 'only simulated cables and add-ons can be plugged by command');
}

/** A line that cannot interrupt would otherwise be noticed only at its next poll. */
async function noticeCables({ board }: Session): Promise<void> {
  await board.settled();
  await Promise.all(board.outputs.map((output) => output.refresh()));
}

/** Switching everything on must not take the picture from one alternative to retry another. */
function oneOfEachAlternative(outputs: readonly Output[]): Output[] {
  const rank = ({ state }: Output): number => (state === 'on' ? 0 : state === 'off' ? 1 : 2);
  const chosen = new Map<string, Output>();
  for (const output of outputs.toSorted((a, b) => rank(a) - rank(b))) {
    if (output.state !== 'standby' && !output.plan.alternatives.some((id) => chosen.has(id)))
      chosen.set(output.id, output);
  }
  return [...chosen.values()];
}

async function switchOn(session: Session, id: string | undefined): Promise<void> {
  const outputs = id === undefined ? oneOfEachAlternative(session.shownOutputs) : [session.board.output(id)];
  const attempts = outputs.map(async (output) => {
    await session.admit(output);
    await output.on();
  });
  await Promise.allSettled(attempts);
  await carryOn(...attempts.map((attempt) => () => attempt));
}

/** As with `up --mode`: a panel has only its own mode, so beside a monitor the monitor is meant. */
function outputForMode({ shownOutputs }: Session): Output {
  const lit = (outputs: readonly Output[]): Output[] => outputs.filter(({ state }) => state === 'on');
  const monitors = shownOutputs.filter(({ plan, state }) => takesMonitors(plan.type) && state !== 'standby');
  if (lit(monitors).length > 0) return soleOutput(lit(monitors), 'has a monitor that is on');
  return monitors.length > 0
    ? soleOutput(monitors, 'takes a monitor')
    : soleOutput(lit(shownOutputs), 'is on');
}

/** Carries out a request that answers with the status. */
async function change(session: Session, request: ControlRequest): Promise<void> {
  const { board } = session;
  switch (request.command) {
    case 'on':
      return switchOn(session, request.output);
    case 'off':
      await Promise.all(
        (request.output === undefined ? board.outputs : [board.output(request.output)]).map((each) =>
          each.off(),
        ),
      );
      return;
    case 'mode': {
      const output = request.output === undefined ? outputForMode(session) : board.output(request.output);
      return output.setMode(request.mode);
    }
    case 'suspend':
      return board.suspend();
    case 'resume':
      return board.resume();
    case 'overlay-apply':
      await board.applyOverlay(
        readOverlayArgument(session.input, request, { includeDirs: [...(request.includeDirs ?? [])] }),
        {
          target: request.target,
        },
      );
      return;
    case 'overlay-remove':
      return board.removeOverlay(request.overlay);
    case 'bind':
      return board.bind(request.node, session.input.discover());
    case 'unbind':
      return board.unbind(request.node);
    case 'plug':
      simulator(session).plug(request.target, {
        id: request.id,
        edid: request.edid === undefined ? undefined : readEdidFile(request.edid),
      });
      return noticeCables(session);
    case 'unplug':
      simulator(session).unplug(request.target);
      return noticeCables(session);
    default:
      return;
  }
}

export async function answer(
  { session, pictures, changed }: Running,
  request: ControlRequest,
  peer: Peer,
): Promise<ControlResults[keyof ControlResults]> {
  const { board } = session;
  switch (request.command) {
    case 'status':
      return status(session);
    case 'events':
      peer.subscribe(() => forwardEvents(session, (event) => peer.send(event)));
      return status(session);
    case 'brightness':
      return useBrightness(board, request.output, request.value);
    case 'controls':
      return { controls: await listControls(board, request.target) };
    case 'get':
      return useControl(board, request.target, request.control);
    case 'set': {
      const control = await useControl(board, request.target, request.control, request.value).finally(() =>
        board.settled(),
      );
      changed.note(control);
      return control;
    }
    case 'save':
      return changed.save(request.output);
    case 'show':
    case 'pattern':
      // As a path, "-" cannot be taken for the standard input of this process.
      await pictures.show({
        output: request.output,
        file: request.command === 'show' ? resolve(request.file) : undefined,
      });
      return status(session);
    case 'firmware-info':
      return { devices: await describeFirmware(session, { probe: false }) };
    case 'firmware-update':
      return updateFirmware(session, request, {
        signal: peer.signal,
        onProgress: (progress) => peer.send({ event: 'firmware', ...progress }),
      });
    default:
      await change(session, request);
      await board.settled();
      return status(session);
  }
}
