import type { DtNode } from '@firstlight/devicetree';
import { diagnosisOf, errorFrom, FirstlightError } from '../../contracts/diagnosis.js';
import type { Firmware, FirmwareImage } from '../../contracts/firmware.js';
import { Device } from '../devices/device.js';
import { type DeviceManager, elementAt } from '../devices/manager.js';
import { gone } from '../registry/registry.js';
import { FirmwareTracker } from './firmware-progress.js';
import type { Events } from './events.js';
import type { FirmwareUpdateOptions, FirmwareUpdateResult } from './types.js';

/** An output, as far as a device on it is concerned. */
export interface Pausable {
  readonly id: string;
  readonly state: string;
  /** Resolves once it is dark, to the function that lets it light again. */
  pause(): Promise<() => Promise<void>>;
  repaint(): Promise<void>;
}

/** The board around a chip that has firmware. */
export interface UpdateSurroundings {
  readonly events: Events;
  outputsThrough(node: DtNode): readonly Pausable[];
  isSuspended(): boolean;
}

function unsupported(node: DtNode): FirstlightError {
  return new FirstlightError('no-firmware-support', 'no driver offers firmware for this node', {
    node,
    remedy: '`firstlight firmware info` lists the chips that have firmware.',
  });
}

export function firmwareOf(device: Device): Firmware {
  if (device.driver.firmware) return device.driver.firmware;
  throw unsupported(device.node);
}

export function assertAvailable(device: Device): void {
  if (device.removal.aborted) throw gone(device.node);
  if (!device.firmwareUpdate) return;
  throw new FirstlightError('busy', 'its firmware is being updated', {
    node: device.node,
    remedy: 'Wait for the update to end.',
  });
}

function checkedImage(device: Device, file: Uint8Array): FirmwareImage {
  if (!(file instanceof Uint8Array))
    throw new FirstlightError('bad-firmware-image', 'the image is no Uint8Array', { node: device.node });
  try {
    // A copy, so that neither the driver nor the caller can change it under the other.
    return firmwareOf(device).check(new Uint8Array(file));
  } catch (error) {
    throw errorFrom(diagnosisOf(error, device.node));
  }
}

function dryRun(image: FirmwareImage, outputs: readonly Pausable[]): FirmwareUpdateResult {
  const stoppedOutputs = outputs.filter(({ state }) => state === 'on').map(({ id }) => id);
  return { outcome: 'dry-run', image: image.summary, stoppedOutputs };
}

/** Asks a driver that is constructed for the purpose and never started, so its handles reach no wire. */
export async function checkFirmware(
  manager: DeviceManager,
  node: DtNode,
  file: Uint8Array,
  board: UpdateSurroundings,
): Promise<FirmwareUpdateResult> {
  if (!manager.bindings.match(node).device?.provides?.includes('firmware')) throw unsupported(node);
  if (board.outputsThrough(node).length === 0) {
    throw new FirstlightError('not-bound', 'it is part of no display chain', {
      node,
      remedy: 'Enable the node, and link its input port to the SoC.',
    });
  }
  for (;;) {
    const choice = manager.bindings.choose(elementAt(node));
    if (choice === 'not-loaded') await manager.bindings.load(node);
    else if ('failure' in choice) throw errorFrom(choice.failure);
    else return dryRun(checkedImage(new Device(choice.binding, manager), file), board.outputsThrough(node));
  }
}

/** Runs as one call of the driver, so that removal and the display's hooks wait for all of it. */
async function write(
  device: Device,
  image: FirmwareImage,
  tracker: FirmwareTracker,
  force: boolean,
): Promise<Pick<FirmwareUpdateResult, 'outcome' | 'firmware'>> {
  device.hooks.phase = 'firmware-compare';
  const isInstalled = !force && (await image.isInstalled?.(tracker.comparing));
  if (!isInstalled) {
    device.hooks.phase = 'firmware-preflight';
    await image.preflight?.(tracker.writing);
    device.hooks.phase = 'firmware-update';
    await image.install(tracker.writing);
    device.hooks.phase = 'firmware-confirm';
    await image.confirm?.(tracker.writing);
  }
  return {
    outcome: isInstalled ? 'already-installed' : 'updated',
    firmware: await firmwareOf(device).info(),
  };
}

/** Keeps the device busy and its outputs dark for the length of `work`. */
async function inTheDark<T>(
  device: Device,
  outputs: readonly Pausable[],
  work: () => Promise<T>,
): Promise<T> {
  device.firmwareUpdate = 'stopping-outputs';
  const pauses = outputs.map((output) => output.pause());
  try {
    await Promise.all(pauses);
    if (device.removal.aborted) throw gone(device.node);
    device.firmwareUpdate = 'running';
    return await work();
  } finally {
    device.firmwareUpdate = undefined;
    await Promise.all(pauses.map(async (paused) => (await paused)()));
  }
}

export async function updateFirmware(
  device: Device,
  file: Uint8Array,
  options: FirmwareUpdateOptions,
  board: UpdateSurroundings,
): Promise<FirmwareUpdateResult> {
  const { node } = device;
  assertAvailable(device);
  const image = checkedImage(device, file);
  const outputs = board.outputsThrough(node);
  const planned = dryRun(image, outputs);
  if (options.dryRun) return planned;
  if (board.isSuspended()) {
    throw new FirstlightError('busy', 'the board is suspended, and its buses may be unusable', {
      node,
      remedy: 'Resume it first.',
    });
  }

  const tracker = new FirmwareTracker(node, options.signal, (progress) => {
    device.hooks.heartbeat();
    board.events.emit('firmware', { ...progress, node: node.path });
    if (options.onProgress) board.events.tell('firmware', options.onProgress, progress);
  });
  tracker.throwIfCancelled();
  const written = await inTheDark(device, outputs, () =>
    device
      .call('firmware-update', () => write(device, image, tracker, options.force ?? false))
      .catch((error: unknown) => {
        throw tracker.explain(error);
      }),
  );
  if (!device.removal.aborted) tracker.finish();
  return { ...planned, ...written };
}
