import { basename } from 'node:path';

/** @typedef {ReturnType<typeof import('../workspace.js').workspacePackages>[number]} WorkspacePackage */
/** @typedef {Map<string, string>} Files The contents of `dist`, by name. */

/**
 * @param {WorkspacePackage} pkg
 * @returns {string[]} Such as "index" and "model".
 */
export function entriesOf({ json }) {
  return Object.values(json.exports).flatMap((entry) =>
    typeof entry === 'string' ? [] : basename(entry.default, '.js'),
  );
}

/**
 * @param {WorkspacePackage} pkg
 * @returns {import('esbuild').BuildOptions}
 */
export function commonOptions({ directory }) {
  return {
    absWorkingDir: directory,
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    // Without the root's `paths`, which would pull sibling packages into the bundle.
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true, verbatimModuleSyntax: true } },
    write: false,
  };
}
