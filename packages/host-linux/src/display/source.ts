import { formatMode, type Mode, type ModeRefusal, type OutputPlan } from '@firstlight/core';
import {
  fallbackModes,
  parseModeRequest,
  sameTiming,
  type Source,
  standardModesFor,
} from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { failureOn } from '../machine/failures.js';
import { type Machine, orUndefined } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import type { Card } from './card.js';
import {
  connectorOf,
  type KernelConnector,
  modeNameOf,
  modeNamesOf,
  standInModeOf,
  statusOf,
} from './connectors.js';
import { Scanout } from './scanout.js';

export interface SourceContext {
  readonly machine: Machine;
  readonly pattern: boolean;
  /** Outputs of one card share it, since only one descriptor at a time can be its master. */
  cardOf(file: string): Card;
}

/** Timings that differ only in a sync polarity or in the 0.1% between 60 and 59.94 Hz look alike to a bridge. */
function isSameRaster(mode: Mode, other: Mode): boolean {
  const { clockKHz, hsync, vsync } = other;
  return (
    Math.abs(mode.clockKHz / clockKHz - 1) < 0.002 && sameTiming({ ...mode, clockKHz, hsync, vsync }, other)
  );
}

/** What the kernel knows of the monitor, where its own encoder drives the socket. */
function monitorSensing(machine: Machine, connector: KernelConnector): Partial<Source> {
  const edidFile = `${connector.folder}/edid`;
  const statusFile = `${connector.folder}/status`;
  const readEdid = (): Uint8Array | undefined => {
    // The kernel last looked before our chips had powered the cable.
    if (!machine.bytes(edidFile)?.length && machine.isWritable(statusFile))
      machine.write(statusFile, 'detect');
    const edid = machine.bytes(edidFile);
    return edid?.length ? Uint8Array.from(edid) : undefined;
  };
  const isTelevision = connector.type === 'Composite' || connector.type === 'SVIDEO';
  if (isTelevision) return {};
  return { detect: () => paced(() => statusOf(machine, connector)), readEdid: () => paced(readEdid) };
}

function modeListing(machine: Machine, output: OutputPlan, connector?: KernelConnector): Partial<Source> {
  const standIn = standInModeOf(machine, output);
  if (standIn) {
    const limit = `only ${formatMode(standIn)}, the mode of the kernel's stand-in panel (firstlight handover --mode sets another)`;
    return {
      modes: () => Promise.resolve([{ ...standIn, preferred: true }]),
      modeValid: (mode) => (isSameRaster(mode, standIn) ? undefined : { code: 'kernel-mode', limit }),
    };
  }
  if (!connector) return {};
  // sysfs gives only names. The kernel makes the timing, so the standard one of that size can stand for it.
  const timingOf = (name: string): Mode[] =>
    [...fallbackModes(output.type), ...standardModesFor(parseModeRequest(name))]
      .filter((mode) => modeNameOf(mode) === name)
      .slice(0, 1);
  return {
    modes: () => paced(() => modeNamesOf(machine, connector).flatMap(timingOf)),
    modeValid(mode): ModeRefusal | undefined {
      const names = modeNamesOf(machine, connector);
      return names.length === 0 || names.includes(modeNameOf(mode))
        ? undefined
        : { code: 'kernel-mode', limit: `only the sizes that the kernel lists: ${names.join(', ')}` };
    },
  };
}

/** The kernel's display device, as far as this process may use it. Where it may not, the chain still comes up. */
export function openSource(context: SourceContext, output: OutputPlan): Source {
  const { machine, pattern } = context;
  let connector = connectorOf(machine, output);
  let scanout: Scanout | undefined;
  let chosen: Mode | undefined;

  /** The display device may appear long after `up` has started. `checkMachine` explains one that is of no use. */
  const findScanout = (): Scanout | undefined => {
    const found = (connector ??= connectorOf(machine, output));
    return (scanout ??= found && orUndefined(() => new Scanout(context.cardOf(found.file), found, pattern)));
  };
  const explained = (error: unknown): unknown =>
    connector && output.source ? failureOn(machine, connector.file, output.source, error) : error;
  const operate = (work: () => void): Promise<void> =>
    paced(work).catch((error: unknown) => {
      throw explained(error);
    });

  return {
    ...(connector && sourceSignalOf(output) === 'socket' && monitorSensing(machine, connector)),
    ...modeListing(machine, output, connector),
    prepare: (mode) =>
      operate(() => {
        chosen = mode;
        // The console has been sending video since boot, and the chain expects none while it powers up.
        findScanout()?.stop();
      }),
    start: () => operate(() => chosen && findScanout()?.start(chosen)),
    stop: () => operate(() => scanout?.stop()),
    unprepare: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
