import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readDriverPackage } from '@firstlight/core/host';
import { describe, expect, it } from 'vitest';
import { catalogueFile, catalogueSource } from '../scripts/catalogue.js';
import { allPackages, root } from '../scripts/workspace.js';

const packages = allPackages();
const drivers = packages.filter(({ folder }) => /^(driver|panel)-/.test(folder));

const ordinal = (version: string) => version.split('.').reduce((sum, part) => sum * 10_000 + Number(part), 0);

/** Only the plain form is allowed: npm knows no `workspace:`, and a caret would drag drivers along with core. */
function satisfies(version: string, range: string) {
  const [, lowest, limit] = /^>=(\d+\.\d+\.\d+) <(\d+\.\d+\.\d+)$/.exec(range) ?? [];
  return lowest !== undefined && ordinal(version) >= ordinal(lowest) && ordinal(version) < ordinal(limit);
}

describe('our manifests', () => {
  it.each(drivers)('$folder is a usable driver package', ({ folder, directory }) => {
    expect(readDriverPackage(directory).name).toBe(`@firstlight/${folder}`);
  });

  it('claim no compatible twice', () => {
    const claimed = drivers.flatMap(({ directory }) =>
      readDriverPackage(directory).manifest.devices.flatMap(({ compatible, nodes }) =>
        (nodes ? [nodes] : ['with-port', 'without-port']).flatMap((kind) =>
          compatible.map((each) => `${each} ${kind}`),
        ),
      ),
    );
    expect(claimed.length).toBeGreaterThan(drivers.length);
    expect(claimed.filter((compatible, index) => claimed.indexOf(compatible) !== index)).toEqual([]);
  });

  it('are what the catalogue holds (if not, run node scripts/catalogue.js)', async () => {
    expect(readFileSync(catalogueFile, 'utf8')).toBe(await catalogueSource());
  });

  it('ask for versions of each other that are in the workspace', () => {
    const versions = new Map(packages.map(({ json }) => [json.name, json.version]));
    const all = [
      JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')),
      ...packages.map(({ json }) => json),
    ];
    const internal = all.flatMap((json) =>
      ['dependencies', 'devDependencies', 'peerDependencies', 'optionalDependencies']
        .flatMap((field) => Object.entries<string>(json[field] ?? {}))
        .filter(([name]) => name.startsWith('@firstlight/'))
        .map(([name, range]) => ({ from: json.name, name, range })),
    );
    expect(internal.length).toBeGreaterThan(packages.length);
    expect(internal.filter(({ name, range }) => !satisfies(versions.get(name) ?? '', range))).toEqual([]);
  });
});
