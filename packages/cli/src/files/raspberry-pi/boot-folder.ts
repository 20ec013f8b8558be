// Builds the tree that a Raspberry Pi's firmware would, from the files of its boot folder.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Diagnosis, FirstlightError } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { applyOverlay, DeviceTree, raspberryPiPlatform, readDeviceTree } from '@firstlight/devicetree';
import { type ConfigEntry, type ConfigTxt, type Place, readConfigTxt, staysInFolder } from './config-txt.js';
import { modelFiltersOf } from './filters.js';
import { filesIn, readNamedOverlay, type ReadOptions } from './overlays.js';

function orNothing(path: string): DeviceTree | undefined {
  try {
    return readDeviceTree(path);
  } catch {
    return undefined;
  }
}

/** The folder that `os_prefix` names, or the start of a file's name. One that leads nowhere is ignored. */
function osPrefixOf(file: string, { settings }: ConfigTxt): string {
  const prefix = settings.get('os_prefix') ?? '';
  const isThere = staysInFolder(prefix) && existsSync(dirname(join(dirname(file), `${prefix}x`)));
  return isThere ? prefix : '';
}

/** A name that begins with a slash counts from the boot folder, whatever the prefix. */
function pathOf(file: string, config: ConfigTxt, name: string): string {
  if (!staysInFolder(name))
    throw new FirstlightError('bad-config-txt', `"${name}" lies outside the boot folder.`, { file });
  return join(dirname(file), name.startsWith('/') ? name : osPrefixOf(file, config) + name);
}

/** The base tree for a config.txt: the one it names, the only one beside it, or that of the Pi which runs `systemTree`. */
export function baseTreeFor(file: string, systemTree: string): string {
  const running = orNothing(systemTree);
  const config = readConfigTxt(file, running ? modelFiltersOf(running) : []);
  const named = config.settings.get('device_tree');
  if (named) return pathOf(file, config, named);

  const folder = dirname(pathOf(file, config, 'x'));
  const names = filesIn(folder).filter((name) => /^[^.].*\.dtb$/i.test(name));
  const model = running && raspberryPiPlatform(running) && running.root.compatible[0];
  const isOurs = (name: string): boolean => orNothing(join(folder, name))?.root.compatible[0] === model;
  // Variants of a model have longer names, and the same display hardware.
  const [base] =
    names.length === 1 ? names : model ? names.filter(isOurs).sort((a, b) => a.length - b.length) : [];
  if (base !== undefined) return join(folder, base);
  const example = join(folder, names.find((name) => name.includes('rpi-4-b')) ?? names[0] ?? 'MODEL.dtb');
  throw new FirstlightError(
    'no-base-tree',
    names.length === 0
      ? `There is no .dtb in ${folder} for this config.txt to change.`
      : `config.txt does not say which model it is for. The trees beside it are ${names.join(', ')}.`,
    { file, remedy: `Name your model's as the BOARD, such as: ${example} --config-txt ${file}` },
  );
}

function forgiven(error: unknown, { file, line }: Place, outcome: string): Diagnosis {
  const { message, file: other, ...rest } = diagnosisOf(error);
  const cause = other === undefined ? message : `${other}: ${message}`;
  return { ...rest, message: `${cause} ${outcome}`, file, line, severity: 'warning' };
}

function applyEntry(tree: DeviceTree, entry: ConfigEntry, prefix: string, options: ReadOptions): Diagnosis[] {
  const { name } = entry;
  const parameters = entry.parameters.map(({ text }) => text);
  const ofBoard = { name: 'dtparam', tree: new DeviceTree(), parameters };
  const warnings: Diagnosis[] = [];
  try {
    if (!staysInFolder(name) || name.endsWith('.dtbo'))
      throw new FirstlightError(
        'config-txt-mistake',
        `"${name}" is no overlay's name, which has no folder and no ending.`,
      );
    applyOverlay(
      tree,
      name === '' ? ofBoard : readNamedOverlay(tree, name, [prefix], { ...options, parameters }),
      {
        onBadParameter(error, text) {
          const place = entry.parameters.find((parameter) => parameter.text === text) ?? entry;
          warnings.push(forgiven(error, place, 'It is skipped, as at boot.'));
        },
      },
    );
    return warnings;
  } catch (error) {
    // A dtparam line that happens to follow it still counts for the board.
    if (name !== '') applyOverlay(tree, ofBoard, { onBadParameter: () => undefined });
    return [forgiven(error, entry, 'The overlay is skipped, as at boot.')];
  }
}

/** The firmware logs a mistake and boots on, so mistakes are warnings. `overlayPrefix` stands before an overlay's name. */
export function applyConfigTxt(
  tree: DeviceTree,
  file: string,
  options: ReadOptions,
): { warnings: Diagnosis[]; overlayPrefix: string } {
  if (raspberryPiPlatform(tree) === undefined) {
    const board = tree.root.string('model') ?? tree.root.compatible[0] ?? 'the board';
    throw new FirstlightError(
      'bad-config-txt',
      `A config.txt is for a Raspberry Pi, which ${board} is not.`,
      {
        file,
        remedy: "Name a Pi's tree as the BOARD, or give overlays with --overlay.",
      },
    );
  }
  const config = readConfigTxt(file, modelFiltersOf(tree));
  for (const each of config.files) options.onInclude?.(each);
  const prefix = config.settings.get('overlay_prefix') ?? 'overlays/';
  // Systems that share a card may share its overlays too.
  const candidates = [prefix, `/${prefix}`].map((each) => pathOf(file, config, `${each}x`));
  const overlayPrefix = (candidates.find((path) => existsSync(dirname(path))) ?? candidates[0] ?? '').slice(
    0,
    -1,
  );
  const warnings = config.entries.flatMap((entry) => applyEntry(tree, entry, overlayPrefix, options));
  return { warnings: [...config.warnings, ...warnings], overlayPrefix };
}
