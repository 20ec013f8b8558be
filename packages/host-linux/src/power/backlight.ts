import type { DtNode } from '@firstlight/core';
import type { HostBacklight } from '@firstlight/core/host';
import { noController, requireWritable, writeAttribute } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';

const POWER_ON = 0;
const POWER_OFF = 4;

/** Its folder in /sys/class/backlight, once it is known that this user can switch it. */
export function locateBacklight(machine: Machine, node: DtNode): string {
  // The backlight of a power-management chip often hangs off the chip's own device.
  const [folder] = [node, ...(node.parent?.has('compatible') ? [node.parent] : [])].flatMap((holder) =>
    machine.devicesOf(holder, '/sys/class/backlight', 'device'),
  );
  if (folder === undefined) throw noController(machine, node, 'backlight');
  for (const attribute of ['bl_power', 'brightness'])
    requireWritable(machine, `${folder}/${attribute}`, node, 'Mount sysfs in full.');
  return folder;
}

export function openBacklight(machine: Machine, node: DtNode): HostBacklight {
  const folder = locateBacklight(machine, node);
  const put = (attribute: string, value: number): Promise<void> =>
    paced(() => writeAttribute(machine, `${folder}/${attribute}`, value, node));
  return {
    maxBrightness: machine.number(`${folder}/max_brightness`) ?? 0,
    brightness: () => paced(() => machine.number(`${folder}/brightness`) ?? 0),
    setBrightness: (brightness) => put('brightness', brightness),
    enable: () => put('bl_power', POWER_ON),
    disable: () => put('bl_power', POWER_OFF),
    close: () => Promise.resolve(),
  };
}
