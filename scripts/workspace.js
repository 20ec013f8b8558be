import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * @typedef {object} PackageJson
 * @property {string} name
 * @property {string} version
 * @property {string} description
 * @property {Record<string, string | { default: string }>} exports
 * @property {Record<string, string>} [bin]
 * @property {unknown} [firstlight]
 */

export const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * Every package that is published.
 * @returns {{ folder: string, directory: string, json: PackageJson }[]}
 */
export function allPackages() {
  return readdirSync(join(root, 'packages')).map((folder) => {
    const directory = join(root, 'packages', folder);
    /** @type {unknown} */
    const json = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
    return { folder, directory, json: /** @type {PackageJson} */ (json) };
  });
}

/**
 * Those with JavaScript to build, which the kernel module's has not.
 * @returns {ReturnType<typeof allPackages>}
 */
export function workspacePackages() {
  return allPackages().filter(({ directory }) => existsSync(join(directory, 'src')));
}
