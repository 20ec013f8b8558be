import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { DriverSet } from './drivers.js';
import { examinePackage, type FoundPackage, isUsable, notADriver, readPackageJson } from './package.js';

/** Where `discoverDrivers` looks, and what it prefers. */
export interface DiscoveryOptions {
  /** Every `node_modules` in or above these folders is searched. Default: the working directory, then core's own. */
  readonly searchFrom?: readonly string[];
  /** Package folders, or files within them. These beat installed packages. */
  readonly paths?: readonly string[];
  /** For a compatible that several packages claim, the name of the one to use. */
  readonly pins?: ReadonlyMap<string, string>;
}

function selfAndAncestors(path: string): string[] {
  const folders = [];
  for (let folder = resolve(path); ; folder = dirname(folder)) {
    folders.push(folder);
    if (dirname(folder) === folder) return folders;
  }
}

/** Sorted, so that no result depends on the order of a file system. */
function visibleEntries(folder: string): string[] {
  if (!existsSync(folder)) return [];
  try {
    return readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .sort();
  } catch {
    return [];
  }
}

function installedNames(modules: string): string[] {
  return visibleEntries(modules).flatMap((entry) =>
    entry.startsWith('@') ? visibleEntries(join(modules, entry)).map((name) => `${entry}/${name}`) : entry,
  );
}

function findInstalled(searchFrom: readonly string[]): FoundPackage[] {
  const folders = new Set(searchFrom.flatMap(selfAndAncestors));
  const seen = new Set<string>();
  const found = [];
  for (const folder of folders) {
    if (basename(folder) === 'node_modules') continue;
    const modules = join(folder, 'node_modules');
    for (const name of installedNames(modules)) {
      // The nearest package of a name hides the others. A folder that an uninstall left empty hides nothing.
      const driver = seen.has(name) ? undefined : examinePackage(`${modules}/${name}`, name);
      if (!driver) continue;
      seen.add(name);
      found.push(driver);
    }
  }
  return found;
}

function findNamed(path: string): FoundPackage {
  if (!existsSync(path)) throw notADriver(path, 'it does not exist');
  for (const folder of selfAndAncestors(realpathSync(path))) {
    const driver = examinePackage(folder);
    if (driver) return driver;
    // One without a name only tells Node the module type of a build folder.
    if (readPackageJson(folder)?.includes('"name"')) {
      throw notADriver(path, `${join(folder, 'package.json')} has no "firstlight" field`);
    }
  }
  throw notADriver(path, 'no package.json in or above it has a "firstlight" field');
}

function defaultSearchFolders(): string[] {
  const own = import.meta.dirname;
  try {
    return [process.cwd(), own];
  } catch {
    // The working directory has been deleted.
    return [own];
  }
}

/**
 * Finds driver packages by the `firstlight` field of their package.json, and imports none. Unusable packages
 * are listed in the result's `problems`; only one of `paths` that is no driver package at all throws.
 */
export function discoverDrivers(options: DiscoveryOptions = {}): DriverSet {
  const named = (options.paths ?? []).map(findNamed);
  const byName = new Map<string, FoundPackage>();
  for (const found of [...named, ...findInstalled(options.searchFrom ?? defaultSearchFolders())]) {
    if (!byName.has(found.name)) byName.set(found.name, found);
  }
  const all = [...byName.values()];
  return new DriverSet(all.filter(isUsable), {
    pins: options.pins,
    unusable: all.filter((found) => 'problem' in found),
    preferred: named.map(({ name }) => name),
  });
}
