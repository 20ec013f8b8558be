import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FirstlightError } from '@firstlight/core';
import { DeviceTree, type Overlay, raspberryPiPlatform, readOverlayFor } from '@firstlight/devicetree';
import { readNamedOverlay, type ReadOptions } from './raspberry-pi/overlays.js';

/** What `--overlay` and `ctl overlay apply` take. */
export interface OverlayArgument {
  readonly file: string;
  /** If no such file is here, and it may be one of a Raspberry Pi's overlays. Empty for `dtparam=`. */
  readonly name?: string | undefined;
  readonly parameters?: readonly string[] | undefined;
  readonly target?: string | undefined;
}

const SYSTEM_OVERLAYS = ['/boot/firmware/overlays/', '/boot/overlays/'];

function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

const listOf = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trimStart())
    .filter(Boolean);

/** A node's name may hold a comma, but no "=". */
function splitTarget(text: string): [target: string, parameters: string[]] {
  const equals = text.indexOf('=');
  const comma = equals < 0 ? -1 : text.indexOf(',', text.lastIndexOf('/', equals));
  return comma < 0 ? [text, []] : [text.slice(0, comma), listOf(text.slice(comma))];
}

/** FILE, then parameters after commas, then @/TARGET. The longest beginning that is a file's name is the file. */
export function parseOverlayArgument(argument: string): OverlayArgument {
  if (isFile(argument)) return { file: argument };
  if (argument.startsWith('dtparam='))
    return { file: 'dtparam', name: '', parameters: listOf(argument.slice('dtparam='.length)) };
  const text = argument.replace(/^dtoverlay=/, '');
  const at = text.indexOf('@/');
  const head = at < 0 ? text : text.slice(0, at);
  const [target, more = []] = at < 0 ? [] : splitTarget(text.slice(at + 1));
  const ends = [...head.matchAll(/[,:]|$/g)].map(({ index }) => index);
  const fileEnd = ends.findLast((end) => isFile(head.slice(0, end)));
  // Without a file to go by, a comma in a folder's name is told from one before a parameter by the slash after it.
  const nameStart = head.lastIndexOf('/', head.includes('=') ? head.indexOf('=') : Infinity);
  const end = fileEnd ?? ends.find((each) => each > nameStart);
  const file = head.slice(0, end);
  const name = fileEnd === undefined && nameStart < 0 && file !== '' ? file : undefined;
  return { file, name, target, parameters: [...listOf(head.slice(file.length + 1)), ...more] };
}

export function readOverlayArgument(
  board: { readonly file: string; readonly tree: DeviceTree; readonly overlayPrefix?: string | undefined },
  { file, name, parameters }: OverlayArgument,
  options: ReadOptions,
): Overlay {
  const { tree, overlayPrefix } = board;
  const beside = [join(dirname(board.file), 'overlays/')].filter(existsSync);
  const prefixes = overlayPrefix ? [overlayPrefix] : [...beside, ...SYSTEM_OVERLAYS];
  if (name === '') return { name: 'dtparam', tree: new DeviceTree(), parameters };
  const isNamed = name !== undefined && raspberryPiPlatform(tree) !== undefined && !/\.dtso?$/.test(name);
  if (isNamed) return readNamedOverlay(tree, name, prefixes, { ...options, parameters });
  if (name !== undefined && !name.includes('.')) {
    throw new FirstlightError('unreadable-file', 'The file cannot be read: there is no such file.', {
      file,
      remedy: "Name the overlay's file. A bare name is enough only on a Raspberry Pi's tree.",
    });
  }
  options.onInclude?.(file);
  return readOverlayFor(tree, file, { ...options, parameters });
}
