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
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import { type KernelConnector, modeNameOf, modeNamesIn, modeNamesOf, statusOf } from './connectors.js';
import { standInModesOf } from '../stand-ins/booted.js';
import type { Displays } from './displays.js';
import { KernelVideo } from './kernel-video.js';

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
  const readEdid = async (): Promise<Uint8Array | undefined> => {
    // The kernel last looked before our chips had powered the cable.
    if (!(await machine.bytesInThread(edidFile))?.length && machine.isWritable(statusFile))
      await machine.writeInThread(statusFile, 'detect');
    const edid = await machine.bytesInThread(edidFile);
    return edid?.length ? Uint8Array.from(edid) : undefined;
  };
  const isTelevision = connector.type === 'Composite' || connector.type === 'SVIDEO';
  if (isTelevision) return {};
  return { detect: () => paced(() => statusOf(machine, connector)), readEdid };
}

function modeListing(machine: Machine, output: OutputPlan, connector?: KernelConnector): Partial<Source> {
  const standIn = standInModesOf(machine, output);
  if (standIn.length > 0) {
    const limit = `only ${standIn.map(formatMode).join(' or ')}, as the kernel's stand-in panel has it (firstlight handover --mode sets another)`;
    return {
      modes: () => Promise.resolve(standIn.map((mode, index) => ({ ...mode, preferred: index === 0 }))),
      modeValid: (mode) =>
        standIn.some((own) => isSameRaster(mode, own)) ? undefined : { code: 'kernel-mode', limit },
    };
  }
  if (!connector) return {};
  // sysfs gives only names. The kernel makes the timing, so the standard one of that size can stand for it.
  const timingOf = (name: string): Mode[] =>
    [...fallbackModes(output.type), ...standardModesFor(parseModeRequest(name))]
      .filter((mode) => modeNameOf(mode) === name)
      .slice(0, 1);
  return {
    modes: async () =>
      modeNamesIn(await machine.bytesInThread(`${connector.folder}/modes`)).flatMap(timingOf),
    modeValid(mode): ModeRefusal | undefined {
      const names = modeNamesOf(machine, connector);
      return names.length === 0 || names.includes(modeNameOf(mode))
        ? undefined
        : { code: 'kernel-mode', limit: `only the sizes that the kernel lists: ${names.join(', ')}` };
    },
  };
}

/** The kernel's display device, as far as this process may use it. Where it may not, the chain still comes up. */
export function openSource(displays: Displays, output: OutputPlan): Source {
  const { machine } = displays;
  const video = new KernelVideo(displays, output);
  const { connector } = video;
  const isSensedByKernel = sourceSignalOf(output) === 'socket';
  const explained = (work: Promise<void>): Promise<void> =>
    work.catch((error: unknown) => {
      const file = video.connector?.file;
      throw file !== undefined && output.source ? failureOn(machine, file, output.source, error) : error;
    });

  return {
    ...(connector && isSensedByKernel && monitorSensing(machine, connector)),
    ...(!isSensedByKernel && {
      offer: ({ status }) => explained(video.passOnCable(status)),
    }),
    ...modeListing(machine, output, connector),
    lead: (chain) => video.watch((isRunning) => void chain.moveTo(isRunning ? 'enabled' : 'off')),
    prepare: (mode) => explained(video.prepare(mode)),
    start: () => explained(video.start()),
    stop: () => explained(video.stop()),
    unprepare: () => Promise.resolve(),
    close: () => explained(video.close()),
  };
}
