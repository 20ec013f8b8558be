import { dirname, join, resolve } from 'node:path';
import { existsSync } from 'node:fs';
import type { DeviceTree, DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { DriverOptions } from '../../contracts/handles.js';
import { closestName } from '../../text/suggest.js';
import { readSettings, type Settings } from './settings.js';

const FILE_NAME = 'firstlight.config.json';
const SYSTEM_FOLDER = '/etc/firstlight';

/** The contents of firstlight.config.json. */
export interface Configuration {
  /** Absent where none was found; nothing is then pinned or set. */
  readonly file?: string;
  /** For a compatible that several packages claim, the name of the one to use. */
  readonly pins: ReadonlyMap<string, string>;
  /** Options under the node's path override those under its compatibles, and earlier compatibles later ones. */
  optionsFor(node: DtNode): DriverOptions;
  /** Warns of keys under "devices" that name nothing in this tree and look like a slip for something that is. */
  warningsFor?(tree: DeviceTree): Diagnosis[];
}

function misspeltKeys(file: string | undefined, { devices }: Settings, tree: DeviceTree): Diagnosis[] {
  if (devices.size === 0) return [];
  const names = new Set(tree.nodes().flatMap((node) => [node.path, ...node.compatible]));
  return [...devices.keys()].flatMap((key) => {
    // A key that is like nothing here may be for another board, or for an add-on that comes later.
    const meant = names.has(key) ? undefined : closestName(key, names);
    if (meant === undefined || devices.has(meant)) return [];
    return diagnose('unused-options', `The options for "${key}" apply to no node. Did you mean "${meant}"?`, {
      file,
      severity: 'warning',
      remedy: "Key them by a node's full path or by one of its compatibles.",
    });
  });
}

export function findConfigurationFile(folders: readonly string[]): string | undefined {
  return folders.map((folder) => join(folder, FILE_NAME)).find((file) => existsSync(file));
}

/**
 * Reads `file`, or else firstlight.config.json in the working directory or in /etc/firstlight, if there is one.
 * Throws "bad-config", naming the file and the cause.
 */
export function readConfiguration(file?: string): Configuration {
  const found = file ?? findConfigurationFile(['.', SYSTEM_FOLDER]);
  const path = found === undefined ? undefined : resolve(found);
  const settings: Settings =
    path === undefined ? { pins: new Map(), devices: new Map() } : readSettings(path);
  return {
    ...(path !== undefined && { file: path }),
    pins: settings.pins,
    optionsFor(node) {
      // Without a prototype, "constructor" and "__proto__" are options like any other.
      const values = Object.create(null) as Record<string, unknown>;
      for (const key of [...node.compatible.toReversed(), node.path]) {
        Object.assign(values, settings.devices.get(key));
      }
      return { values, resolvePath: (name) => resolve(path === undefined ? '.' : dirname(path), name) };
    },
    warningsFor: (tree) => misspeltKeys(path, settings, tree),
  };
}
