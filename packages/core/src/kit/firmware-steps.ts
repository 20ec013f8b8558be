import { FirstlightError } from '../contracts/diagnosis.js';
import type { FirmwareReport, FirmwareStepName } from '../contracts/firmware.js';
import { orUndo } from './steps.js';

/** One piece of an update, such as a page. It has to end well within the time that a hook may take. */
export interface FirmwareStep {
  readonly step: FirmwareStepName;
  /** Where in the flash it works. */
  readonly address?: number;
  /** About how long it takes. Only the proportions between steps count. */
  readonly estimateMs: number;
  run(): Promise<unknown>;
}

/** Reports and runs each step. After a failure or a cancellation `recover` restarts the chip, if any step has begun. */
export async function runFirmwareSteps(
  steps: readonly FirmwareStep[],
  report: FirmwareReport,
  recover: () => Promise<unknown>,
): Promise<void> {
  const totalMs = steps.reduce((sum, { estimateMs }) => sum + estimateMs, 0);
  let doneMs = 0;
  let hasBegun = false;
  await orUndo(
    async () => {
      for (const each of steps) {
        const { step, address } = each;
        report({ step, fraction: doneMs && doneMs / totalMs, ...(address !== undefined && { address }) });
        hasBegun = true;
        await each.run();
        doneMs += each.estimateMs;
      }
    },
    () => hasBegun && recover(),
  );
}

/** Throws "bad-firmware-image" for a file that is empty or longer than `maxBytes`. */
export function checkImageSize(file: Uint8Array, maxBytes: number): void {
  if (file.length > 0 && file.length <= maxBytes) return;
  const fault = file.length === 0 ? 'is empty' : `has ${file.length} bytes, and at most ${maxBytes} fit`;
  throw new FirstlightError('bad-firmware-image', `the image ${fault}`, {
    expected: `1 to ${maxBytes} bytes`,
    seen: `${file.length} bytes`,
    remedy: "Give the vendor's raw image for this chip, unpacked and complete.",
  });
}
