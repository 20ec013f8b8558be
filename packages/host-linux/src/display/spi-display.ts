// A display with a frame memory gets its pixels over its own bus, and needs nothing of the kernel's display devices.
import { type Diagnosis, errorCode, type Level, type OutputPlan } from '@firstlight/core';
import { diagnose, type GpioSpec, type HostGpio, type Source } from '@firstlight/core/host';
import { linesOf } from '../chain/supplies.js';
import { describeLine, isSameLine, locateChip } from '../gpio/lines.js';
import type { Machine } from '../machine/machine.js';

const done = (): Promise<void> => Promise.resolve();

export function isSpiDisplay({ type }: OutputPlan): boolean {
  return type === 'SPI';
}

export function sourceWithoutVideo(): Source {
  return { prepare: done, start: done, stop: done, unprepare: done, close: done };
}

function lacksChip(machine: Machine, { controller }: GpioSpec): boolean {
  try {
    locateChip(machine, controller);
    return false;
  } catch (error) {
    return errorCode(error) === 'no-controller';
  }
}

/**
 * The warning, if this is the line of an SPI display's backlight and the kernel lacks the chip that has it. Such
 * modules put the line on their touch chip, and light up by themselves while nobody drives it.
 */
export function unreachableLight(
  machine: Machine,
  output: OutputPlan,
  spec: GpioSpec,
): Diagnosis | undefined {
  const node = isSpiDisplay(output) ? output.sink?.reference('backlight') : undefined;
  if (!node || !linesOf(node).some((line) => isSameLine(line, spec)) || !lacksChip(machine, spec))
    return undefined;
  const message = `The backlight is on ${describeLine(spec)}, a chip that the kernel does not drive, so it stays as it is`;
  return diagnose('backlight-unreachable', message, {
    node,
    severity: 'warning',
    remedy:
      "If the display stays dark, or to switch its light, boot with that chip's node and load its driver.",
  });
}

/** Stands for a line that cannot be reached. */
export function looseLine(): HostGpio {
  let level: Level = 0;
  const set = (next: Level): Promise<void> => {
    level = next;
    return done();
  };
  return {
    output: set,
    set,
    input: () => Promise.resolve(false),
    get: () => Promise.resolve(level),
    close: done,
  };
}
