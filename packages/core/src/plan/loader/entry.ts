import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isJsonObject, type JsonObject } from '../../text/json.js';

// Node resolves `exports` only for the module that imports, and a driver is not a dependency of core.

export type Subpath = '.' | './model';

const IMPORT_CONDITIONS = ['node', 'import', 'module-sync', 'default'];
const REQUIRE_CONDITIONS = ['node', 'require', 'default'];
const MAX_CONDITION_DEPTH = 16;

/** Null where the package hides the subpath on purpose. */
function chooseTarget(target: unknown, conditions: readonly string[], depth = 0): string | null | undefined {
  if (typeof target === 'string' || target === null) return target;
  if (typeof target !== 'object' || depth > MAX_CONDITION_DEPTH) return undefined;
  for (const [condition, value] of Object.entries(target)) {
    if (!Array.isArray(target) && !conditions.includes(condition)) continue;
    const chosen = chooseTarget(value, conditions, depth + 1);
    if (chosen !== undefined) return chosen;
  }
  return undefined;
}

function targetOf(entry: unknown): string | undefined {
  const imported = chooseTarget(entry, IMPORT_CONDITIONS);
  return (imported === undefined ? chooseTarget(entry, REQUIRE_CONDITIONS) : imported) ?? undefined;
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

function fromExports(directory: string, exports: unknown, subpath: Subpath): string | undefined {
  const hasSubpaths = isJsonObject(exports) && Object.keys(exports).some((key) => key.startsWith('.'));
  const entries: JsonObject = hasSubpaths ? exports : { '.': exports };
  if (subpath in entries) {
    const target = targetOf(entries[subpath]);
    return target === undefined ? undefined : join(directory, target);
  }
  // A wildcard promises no particular file, so one that is not there is no fault.
  const pattern = subpath === '.' ? undefined : targetOf(entries['./*']);
  const file = pattern === undefined ? undefined : join(directory, pattern.replaceAll('*', 'model'));
  return file !== undefined && isFile(file) ? file : undefined;
}

function withExtension(stem: string): string | undefined {
  return ['', '.js', '.mjs', '.cjs', '/index.js'].map((ending) => stem + ending).find(isFile);
}

/** The file that a package offers for `subpath`. It may not exist, as in a package that was never built. */
export function entryFile(directory: string, json: JsonObject, subpath: Subpath): string | undefined {
  if (json.exports !== undefined && json.exports !== null) {
    return fromExports(directory, json.exports, subpath);
  }
  const named = join(directory, typeof json.main === 'string' ? json.main : 'index.js');
  const main = withExtension(named) ?? named;
  if (subpath === '.') return main;
  return withExtension(join(directory, 'model')) ?? withExtension(join(dirname(main), 'model'));
}
