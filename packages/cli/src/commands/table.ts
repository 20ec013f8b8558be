import type { Command } from '../shell/command.js';

interface Entry {
  readonly summary: string;
  /** Only the command that runs is imported. */
  load(): Promise<{ readonly default: Command<never> }>;
}

export const COMMANDS: ReadonlyMap<string, Entry> = new Map(
  Object.entries({
    inspect: {
      summary: "Show a board's outputs, chains, drivers and problems",
      load: () => import('./inspect.js'),
    },
    up: {
      summary: 'Light the outputs, and follow hot-plug until stopped',
      load: () => import('./up.js'),
    },
    ctl: { summary: 'Talk to a running up', load: () => import('./ctl/index.js') },
    handover: {
      summary: "Write the device-tree change that gives a chain's chips to user space",
      load: () => import('./handover/index.js'),
    },
    doctor: {
      summary: 'Find what stands between this machine and a lit screen',
      load: () => import('./doctor.js'),
    },
    firmware: {
      summary: "Read or replace a bridge's firmware",
      load: () => import('./firmware/index.js'),
    },
    edid: { summary: 'Decode EDIDs', load: () => import('./edid.js') },
    dt: {
      summary: 'Write a device tree as read, with overlays applied',
      load: () => import('./dt.js'),
    },
    drivers: { summary: 'List the installed drivers', load: () => import('./drivers.js') },
    'create-driver': {
      summary: 'Start a driver package',
      load: () => import('./create-driver/index.js'),
    },
    'check-driver': {
      summary: 'Run the conformance checks on a driver package',
      load: () => import('./check-driver.js'),
    },
  }) as [string, Entry][],
);
