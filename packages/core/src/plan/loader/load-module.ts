import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ModuleExports } from '../../contracts/manifest.js';

/** The whole text of an ES module that only hands on part of a CommonJS bundle, as those of our own drivers do. */
const HANDS_ON =
  /^import bundle from '\.\/entry\.cjs';\nconst entry = bundle\.(\w+);\n(export const \{[\w, ]+\} = entry;\n)?(export default entry\.default;\n)?$/;

/** Where it can, without Node's loader for ES modules, which would add a quarter to the time of a simulated run. */
export async function loadModule(file: string): Promise<ModuleExports> {
  // The build provides this. Under the command, it loads through the code cache.
  const { require } = import.meta as { require?: (file: string) => Record<string, ModuleExports> };
  const entry = HANDS_ON.exec(readFileSync(file, 'utf8'))?.[1];
  if (require && entry !== undefined) return { ...require(`${dirname(file)}/bundle.cjs`)[entry] };
  return (await import('./import-file.js')).importFile(file);
}
