// A file of its own, because the build has to keep `import()` out of the bundle.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type { ModuleExports } from '../contracts/manifest.js';

/** Node's ways of saying that a module has to be imported: it awaits at its top level, or is being imported already. */
const NEEDS_IMPORT = /^ERR_(REQUIRE_|INTERNAL_ASSERTION)/;

/** By `require` where Node can load ES modules that way, which is quicker. */
export async function importFile(file: string): Promise<ModuleExports> {
  try {
    const loaded: unknown = process.features.require_module ? createRequire(file)(file) : undefined;
    if (Object.prototype.toString.call(loaded) === '[object Module]') return loaded as ModuleExports;
  } catch (error) {
    if (!NEEDS_IMPORT.test(String((error as { code?: unknown } | undefined)?.code))) throw error;
  }
  return (await import(pathToFileURL(file).href)) as ModuleExports;
}
