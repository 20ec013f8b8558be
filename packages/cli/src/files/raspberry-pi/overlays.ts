import { existsSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { FirstlightError } from '@firstlight/core';
import { closestName } from '@firstlight/core/host';
import { type DeviceTree, DeviceTreeError, type Overlay, readOverlayFor } from '@firstlight/devicetree';

export type ReadOptions = NonNullable<Parameters<typeof readOverlayFor>[2]>;

const ENDING = /\.dtbo$/;

/** None for a folder that cannot be listed. */
export function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

function notFound(name: string, folders: readonly string[]): FirstlightError {
  const names = folders
    .flatMap(filesIn)
    .flatMap((file) => (ENDING.test(file) ? file.replace(ENDING, '') : []));
  const meant = closestName(name, names);
  return new FirstlightError(
    'unreadable-file',
    `There is no overlay "${name}" in ${folders.join(' or ')}.${meant === undefined ? '' : ` Did you mean "${meant}"?`}`,
    {
      remedy:
        names.length > 0
          ? undefined
          : "Name the overlay's file, or the boot folder's config.txt with --config-txt.",
    },
  );
}

/** Reads PREFIX + NAME + ".dtbo" for the first prefix that has it, itself or through its overlay map. */
export function readNamedOverlay(
  tree: DeviceTree,
  name: string,
  prefixes: readonly string[],
  options: ReadOptions,
): Overlay {
  const stem = name.replace(ENDING, '');
  const files = prefixes.map((prefix) => `${prefix}${stem}.dtbo`);
  for (const file of files) {
    try {
      const overlay = readOverlayFor(tree, file, options);
      options.onInclude?.(file);
      return { ...overlay, name };
    } catch (error) {
      const isAbsent = error instanceof DeviceTreeError && error.diagnosis.file === file && !existsSync(file);
      if (!isAbsent) throw error;
    }
  }
  throw notFound(stem, [...new Set(files.map((file) => dirname(file)))]);
}
