// Usage: node scripts/catalogue.js
// Writes what core knows of our driver packages when they are not installed. Run it after changing a manifest.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { root, workspacePackages } from './workspace.js';

export const catalogueFile = join(root, 'packages/core/src/plan/loader/catalogue.ts');

/** These matter only once the driver is there. */
const LEFT_OUT = [
  'export',
  'properties',
  'endpointProperties',
  'replacedProperties',
  'pins',
  'lanes',
  'busWidths',
  'dualLinkPorts',
  'maxSpiHz',
  'supplyMillivolts',
];

/** @returns {Promise<string>} */
export async function catalogueSource() {
  const entries = workspacePackages()
    .filter(({ json }) => json.firstlight !== undefined)
    .sort((a, b) => (a.json.name < b.json.name ? -1 : 1))
    .map(({ json }) => [json.name, /** @type {{ devices: unknown }} */ (json.firstlight).devices]);
  const data = JSON.stringify(Object.fromEntries(entries), (key, /** @type {unknown} */ value) =>
    LEFT_OUT.includes(key) ? undefined : value,
  );
  const source = `// Generated from the driver packages' manifests by scripts/catalogue.js. Do not edit.
import type { DeviceManifest } from '../../contracts/manifest.js';

export const CATALOGUE: Readonly<Record<string, readonly DeviceManifest[]>> = ${data};
`;
  return format(source, { ...(await resolveConfig(catalogueFile)), filepath: catalogueFile });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(catalogueFile, await catalogueSource());
