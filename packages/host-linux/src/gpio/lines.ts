import { basename, dirname } from 'node:path';
import { type DtNode, FirstlightError } from '@firstlight/core';
import type { GpioSpec } from '@firstlight/core/host';
import { noController } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';

/** "cdev" is /dev/gpiochipN, from Linux 5.10 on. "sysfs" is /sys/class/gpio. */
export type GpioBackEnd = 'cdev' | 'sysfs';

export interface GpioChip {
  /** Such as "gpiochip0". */
  readonly name: string;
  readonly folder: string;
  readonly file: string;
}

export type LineAddress = Pick<GpioSpec, 'controller' | 'line'>;

export function describeLine({ controller, line }: LineAddress): string {
  return `line ${line} of ${controller.path}`;
}

export function isSameLine(a: LineAddress, b: LineAddress): boolean {
  return a.controller.path === b.controller.path && a.line === b.line;
}

export function ambiguousBanks(controller: DtNode, remedy: string): FirstlightError {
  const message = `The kernel has several GPIO banks for ${controller.path}, and nothing tells them apart`;
  return new FirstlightError('gpio-ambiguous', message, { node: controller, remedy });
}

export function locateChip(machine: Machine, controller: DtNode): GpioChip {
  const chips = machine.list('/sys/bus/gpio/devices').flatMap((link) => machine.resolve(link) ?? []);
  // Some drivers leave the link to the node on the chip's parent.
  const matches = chips.filter(
    (folder) => (machine.nodePathOf(folder) ?? machine.nodePathOf(dirname(folder))) === controller.path,
  );
  const [folder] = matches;
  if (folder === undefined) throw noController(machine, controller, 'GPIO controller');
  if (matches.length > 1)
    throw ambiguousBanks(controller, 'Use a line of a controller that has a node for each bank.');
  return { name: basename(folder), folder, file: `/dev/${basename(folder)}` };
}

export function noSuchLine(address: LineAddress, count?: number): FirstlightError {
  return new FirstlightError('no-such-line', `There is no ${describeLine(address)}`, {
    expected: count === undefined ? undefined : `one of its ${count} lines`,
    remedy: 'Correct the line number in the device tree.',
  });
}

export function lineHeld(spec: GpioSpec, holder: string, remedy?: string): FirstlightError {
  return new FirstlightError('line-held', `GPIO ${describeLine(spec)} is held by ${holder}`, {
    remedy:
      remedy ??
      'Stop that user. If it is the kernel driver of this display: firstlight handover -o firstlight.dtbo',
  });
}
