import { basename } from 'node:path';
import { build } from 'esbuild';
import { commonOptions, entriesOf } from './common.js';

/** @import { Files, WorkspacePackage } from './common.js' */

/**
 * A driver is plain ES modules, as anyone else's would be.
 *
 * @param {WorkspacePackage} pkg
 * @returns {Promise<Files>}
 */
export async function bundleDriver(pkg) {
  const { outputFiles = [] } = await build({
    ...commonOptions(pkg),
    entryPoints: entriesOf(pkg).map((entry) => `src/${entry}.ts`),
    outdir: 'dist',
    format: 'esm',
    packages: 'external',
  });
  return new Map(outputFiles.map(({ path, text }) => [basename(path), text]));
}
