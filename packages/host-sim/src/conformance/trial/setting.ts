import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type Configuration,
  type DeviceTree,
  discoverDrivers,
  type DriverPackage,
  type DriverSet,
  FirstlightError,
  readConfiguration,
  readDeviceTree,
} from '@firstlight/core';
import type { SimOptions } from '../../host/sim-host.js';
import { Places } from '../observe/places.js';

/** Where `checkDriver` tries the driver. */
export interface CheckOptions {
  /** A board that has the chip: a tree, or its file. Default: the package's example.dts. */
  readonly board?: string | DeviceTree;
  /** The drivers of the board's other elements. Default: those installed beside the package, here or beside firstlight. */
  readonly drivers?: DriverSet;
  /** Default: a firstlight.config.json beside the board's file. */
  readonly configuration?: Configuration;
  /** Options for chip models, by node path or compatible. */
  readonly models?: SimOptions['models'];
  /** For a driver that provides firmware: an image to try its update with. Default: a made-up one. */
  readonly firmware?: Uint8Array;
  /**
   * Run in a thread of its own, so that a busy loop or `process.exit` is a finding, and what drivers print goes to
   * standard error. That thread reads the packages and the configuration from their files.
   */
  readonly isolate?: boolean;
}

/** What all trials of one driver share. */
export interface Setting extends Pick<CheckOptions, 'configuration' | 'models' | 'firmware'> {
  readonly driver: DriverPackage;
  readonly others: readonly DriverPackage[];
  readonly tree: DeviceTree;
  readonly places: Places;
}

/** An import takes real time, in which virtual time would run on differently in each trial. */
function importedOnce(driver: DriverPackage): DriverPackage {
  let exports: ReturnType<DriverPackage['load']> | undefined;
  let models: ReturnType<DriverPackage['loadModel']> | undefined;
  return {
    ...driver,
    load: () => (exports ??= driver.load()),
    loadModel: () => (models ??= driver.loadModel()),
  };
}

function exampleOf({ name, directory }: DriverPackage): string {
  const file = join(directory, 'example.dts');
  if (existsSync(file)) return file;
  throw new FirstlightError('no-example-board', `${name} has no example.dts to be checked on`, {
    remedy: 'Add one to the package, or name a board that has the chip with --board.',
  });
}

function configurationBeside(board: string | DeviceTree): Configuration | undefined {
  const file = typeof board === 'string' ? join(dirname(board), 'firstlight.config.json') : '';
  return existsSync(file) ? readConfiguration(file) : undefined;
}

function installedAround({ directory }: DriverPackage): DriverPackage[] {
  const found = [discoverDrivers({ searchFrom: [directory] }), discoverDrivers()].flatMap(
    ({ packages }) => packages,
  );
  return found.filter(({ name }, index) => found.findIndex((each) => each.name === name) === index);
}

export function prepareSetting(driver: DriverPackage, options: CheckOptions): Setting {
  const board = options.board ?? exampleOf(driver);
  const installed = options.drivers?.packages ?? installedAround(driver);
  return {
    driver: importedOnce(driver),
    others: installed.filter(({ name }) => name !== driver.name).map(importedOnce),
    tree: typeof board === 'string' ? readDeviceTree(board) : board,
    configuration: options.configuration ?? configurationBeside(board),
    models: options.models,
    firmware: options.firmware,
    places: new Places(driver.directory),
  };
}
