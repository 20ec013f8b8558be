import { pathToFileURL } from 'node:url';
import type { ModuleExports } from '../contracts/manifest.js';

/** A file of its own, because the build has to keep `import()` out of the bundle. */
export function importFile(file: string): Promise<ModuleExports> {
  return import(pathToFileURL(file).href) as Promise<ModuleExports>;
}
