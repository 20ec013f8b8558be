import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import type { CodePlace } from '../../contracts/diagnosis.js';
import { placeIn } from '../../text/stack.js';

const TIMEOUT_MS = 10_000;

/**
 * Where a package's ES modules fail to parse. Node tells that only as it dies of the error, so another Node imports
 * the entry; all files are parsed before any runs.
 */
export function syntaxErrorPlace(entry: string, directory: string): CodePlace | undefined {
  const { stderr } = spawnSync(process.execPath, ['--input-type=module'], {
    input: `import ${JSON.stringify(pathToFileURL(entry).href)};`,
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  return placeIn({ stack: stderr }, directory);
}
