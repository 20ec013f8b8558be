import { pathToFileURL } from 'node:url';
import type { ModuleExports } from '../../contracts/manifest.js';

/** Ample for a slow board. A top-level await that never settles would otherwise keep every output dark. */
const IMPORT_TIMEOUT_MS = 20_000;

/** A file of its own, because the build has to keep `import()` out of the bundle. */
export function importFile(file: string): Promise<ModuleExports> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new Error(`it had not finished after ${IMPORT_TIMEOUT_MS / 1000} s`));
    const timer = setTimeout(giveUp, IMPORT_TIMEOUT_MS);
    void import(pathToFileURL(file).href).then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
