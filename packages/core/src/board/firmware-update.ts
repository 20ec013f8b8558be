import { FirstlightError } from '../contracts/diagnosis.js';
import type { Firmware, FirmwareProgress } from '../contracts/firmware.js';
import type { Device } from '../devices/device.js';
import { gone } from '../registry/registry.js';
import type { Events } from './events.js';
import type { FirmwareUpdateOptions, FirmwareUpdateResult } from './types.js';

/** An output, as far as an update is concerned. */
export interface Pausable {
  readonly id: string;
  readonly state: string;
  /** Resolves once it is dark, to the function that lets it light again. */
  pause(): Promise<() => Promise<void>>;
}

export function firmwareOf(device: Device): Firmware {
  if (device.driver.firmware) return device.driver.firmware;
  throw new FirstlightError('no-firmware-support', 'its driver offers no firmware', { node: device.node });
}

export function assertAvailable(device: Device): void {
  if (device.removal.aborted) throw gone(device.node);
  if (!device.firmwareUpdate) return;
  throw new FirstlightError('busy', 'its firmware is being updated', {
    node: device.node,
    remedy: 'Wait for the update to end.',
  });
}

/** Reports progress, keeps the watchdog quiet, and cancels while that is still safe. */
function reporter(
  device: Device,
  events: Events,
  options: FirmwareUpdateOptions,
): (progress: FirmwareProgress) => void {
  let isErased = false;
  return (progress) => {
    if (options.signal?.aborted && !isErased) {
      throw new FirstlightError('cancelled', 'the update was cancelled; the flash is untouched', {
        node: device.node,
      });
    }
    isErased ||= progress.erased;
    device.heartbeat();
    events.emit('firmware', { ...progress, node: device.node.path });
    if (options.onProgress) events.tell('firmware', options.onProgress, progress);
  };
}

export async function updateFirmware(
  device: Device,
  file: Uint8Array,
  options: FirmwareUpdateOptions,
  board: { readonly events: Events; readonly outputs: readonly Pausable[] },
): Promise<FirmwareUpdateResult> {
  assertAvailable(device);
  const firmware = firmwareOf(device);
  // A copy, so that neither the driver nor the caller can change it under the other.
  const image = firmware.check(Uint8Array.from(file));
  const stoppedOutputs = board.outputs.filter(({ state }) => state === 'on').map(({ id }) => id);
  const common = { image: image.summary, stoppedOutputs };
  if (options.dryRun) return { outcome: 'dry-run', ...common };

  device.firmwareUpdate = 'stopping-outputs';
  const pauses = board.outputs.map((output) => output.pause());
  try {
    await Promise.all(pauses);
    if (device.removal.aborted) throw gone(device.node);
    device.firmwareUpdate = 'running';
    // One call, so that removal waits for all of it.
    return await device.call('firmware-update', async () => {
      const report = reporter(device, board.events, options);
      const isInstalled = !options.force && (await image.isInstalled?.(report));
      if (!isInstalled) await image.install(report);
      return {
        outcome: isInstalled ? 'already-installed' : 'updated',
        ...common,
        firmware: await firmware.info(),
      } as const;
    });
  } finally {
    device.firmwareUpdate = undefined;
    await Promise.all(pauses.map(async (paused) => (await paused)()));
  }
}
