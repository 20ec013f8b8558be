import { readEdidFile } from '@firstlight/core/host';
import { type Options, usageError, type Values } from '../shell/command.js';
import type { HostChoice } from './session.js';

export const HOST_OPTIONS = {
  sim: { help: 'Use simulated chips, with a monitor in every socket' },
  realtime: { help: 'With --sim: wait on the real clock' },
  edid: { value: 'FILE', help: 'With --sim: the monitor' },
  pattern: { help: 'Draw a test picture' },
  gpio: { value: 'cdev|sysfs', help: "The kernel's GPIO interface; chosen automatically" },
  'take-over': { help: "Unbind the kernel's drivers from the chain's chips, and give them back at the end" },
} as const satisfies Options;

export function chooseHost(values: Partial<Values<typeof HOST_OPTIONS>>): HostChoice {
  const { sim, realtime, edid, pattern, gpio } = values;
  if (gpio !== undefined && gpio !== 'cdev' && gpio !== 'sysfs')
    throw usageError(`--gpio takes cdev or sysfs, not "${gpio}"`);
  if (sim) return { sim: { realtime, edid: edid === undefined ? undefined : readEdidFile(edid) } };
  // Ignoring these would drive real hardware for someone who meant the simulator.
  if (realtime === true || edid !== undefined) throw usageError('--realtime and --edid go with --sim');
  return { linux: { gpio, pattern, takeOver: values['take-over'] } };
}
