import { basename, dirname, join } from 'node:path';
import type { SourceOptions } from './dts/read.js';
import { DeviceTreeError, quoted, warning } from './errors.js';
import { probe } from './files/regular-file.js';
import type { Overlay } from './overlay/overlay.js';
import { readDeviceTree, readOverlay } from './read.js';
import type { DtNode } from './tree/node.js';
import { raspberryPiPlatform } from './tree/platform.js';
import { indexesOf, type DeviceTree } from './tree/tree.js';

const ENDING = '.dtbo';
const MAP_FILE = 'overlay_map.dtb';

interface Options extends Omit<SourceOptions, 'file' | 'symbols'> {
  /** Each is "name" or "name=value". */
  readonly parameters?: readonly string[] | undefined;
}

/** The overlay to use, followed by parameters for it. */
function replacementOf(entry: DtNode, platform: string, board: DeviceTree): string[] {
  const { name } = entry;
  if (entry.has(platform)) return (entry.string(platform) ?? '').replace(/^$/, () => name).split(',');
  const renamed = entry.string('renamed');
  if (renamed) return renamed.split(',');
  const advice = entry.string('deprecated');
  if (advice !== undefined) {
    throw new DeviceTreeError(
      'overlay-withdrawn',
      `Raspberry Pi has withdrawn the overlay ${quoted(name)}.`,
      {
        remedy: `Its overlay map says: ${quoted(advice)}.`,
      },
    );
  }
  const model = quoted(board.root.string('model') ?? platform);
  throw new DeviceTreeError('overlay-not-for-model', `The overlay ${quoted(name)} is not for ${model}.`, {
    remedy: `The overlay map has it for ${entry.propertyNames.join(' and ') || 'no model'}; this is a ${platform}.`,
  });
}

/**
 * Reads an overlay as the board's loader would. On a Raspberry Pi, the overlay map beside a `.dtbo` may name another
 * file in its place; `onInclude` is told of both.
 */
export function readOverlayFor(board: DeviceTree, path: string, options: Options = {}): Overlay {
  const { parameters = [], onInclude } = options;
  const platform = raspberryPiPlatform(board);
  const mapFile = join(dirname(path), MAP_FILE);
  const isMapped = platform !== undefined && path.endsWith(ENDING) && probe(mapFile)?.isFile();
  const entry = isMapped ? readDeviceTree(mapFile).root.child(basename(path, ENDING)) : undefined;
  if (!entry || !platform) return { ...readOverlay(path, options), parameters };

  const [name = '', ...first] = replacementOf(entry, platform, board);
  const file = join(dirname(path), basename(name) + ENDING);
  for (const each of [mapFile, file]) onInclude?.(each);
  const { tree } = readOverlay(file, options);
  if (!entry.has(platform)) {
    const message = `The overlay ${quoted(entry.name)} is now called ${quoted([name, ...first].join(','))}.`;
    indexesOf(tree).warnings.add([warning('overlay-renamed', message, { remedy: 'Use the new name.' })]);
  }
  return { name: basename(path), tree, parameters: [...first, ...parameters] };
}
