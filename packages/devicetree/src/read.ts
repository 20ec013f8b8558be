import { basename } from 'node:path';
import { isDtb, readBlob } from './dtb/read.js';
import { compile, type CompileOptions, type SourceOptions } from './dts/read.js';
import { DeviceTreeError } from './errors.js';
import { readFolder } from './files/folder.js';
import { pathArgument } from './files/path-argument.js';
import { readRegularFile, statOf } from './files/regular-file.js';
import { LIMITS, pastLimit } from './limits.js';
import type { Overlay } from './overlay/overlay.js';
import { asBuffer, decodeText } from './text.js';
import { isFragment, isWholeBoard } from './tree/fragments.js';
import type { DeviceTree } from './tree/tree.js';

interface Content {
  readonly tree: DeviceTree;
  /** Its source says that it is an overlay. */
  readonly plugin: boolean;
}

const AS_OVERLAY = { symbols: true, overlayExpected: true } as const;

/** Files that are mistaken for a device tree, by their first bytes. */
const OTHER_FORMATS = [
  ['1f8b', 'compressed with gzip', 'Unpack it first.'],
  ['fd377a585a', 'compressed with xz', 'Unpack it first.'],
  ['28b52ffd', 'compressed with zstd', 'Unpack it first.'],
  ['d7b7ab1e', 'an Android table of device trees', 'Take one tree out with "mkdtimg dump".'],
  ['edfe0dd0', 'a DTB whose bytes are swapped', 'Copy it again as plain bytes.'],
] as const;

function notATree(what: string, file: string | undefined, remedy: string): DeviceTreeError {
  return new DeviceTreeError('not-a-tree', `This is no device tree: the file is ${what}.`, { file, remedy });
}

function readText(text: string, options: CompileOptions): Content {
  const { file } = options;
  if (!/\S/.test(text)) throw notATree('empty', file, 'Check the command that made it.');
  return compile(text, options);
}

function readBytes(bytes: Uint8Array, options: CompileOptions): Content {
  const { file } = options;
  if (isDtb(bytes)) {
    const tree = readBlob(bytes, file);
    if (tree.find('/images') && tree.find('/configurations')) {
      throw notATree('a FIT image', file, 'Take the tree out with "dumpimage -T flat_dt".');
    }
    return { tree, plugin: false };
  }
  const opening = asBuffer(bytes).toString('hex', 0, 8);
  const other = OTHER_FORMATS.find(([magic]) => opening.startsWith(magic));
  if (other) throw notATree(other[1], file, other[2]);
  if (bytes.length > LIMITS.fileBytes) throw pastLimit('fileBytes', { file });
  const text = decodeText(bytes);
  if (text.includes('\0')) {
    throw notATree(
      'binary, and does not begin with d0 0d fe ed as a DTB does',
      file,
      'Name a .dtb or .dts file.',
    );
  }
  return readText(text, options);
}

function asOverlay({ tree, plugin }: Content, file: string | undefined): Overlay {
  if (plugin || tree.root.children.some(isFragment))
    return { name: file === undefined ? 'overlay' : basename(file), tree };
  throw new DeviceTreeError(
    'not-an-overlay',
    'This is a whole device tree, not an overlay: it has no fragments.',
    {
      file,
      remedy: 'The source of an overlay has "/plugin/;" after "/dts-v1/;".',
    },
  );
}

/** Some include files look like whole trees, until they miss what their boards define. */
function blameIncludeFile(error: DeviceTreeError): DeviceTreeError {
  if (!['unknown-label', 'undefined-macro', 'dts-error-directive'].includes(error.code)) return error;
  const { message, file, line } = error.diagnosis;
  return new DeviceTreeError('include-file', `An include file (.dtsi) is not a whole board. ${message}`, {
    file,
    line,
    remedy: 'Name the .dts file that includes it.',
  });
}

/** Reads a board from a DTB, from source, or from a folder like `/proc/device-tree`. The content tells which. */
export function readDeviceTree(path: string | URL, options: Omit<SourceOptions, 'file'> = {}): DeviceTree {
  path = pathArgument(path, 'readDeviceTree', 'Give the bytes of a DTB to parseDtb().');
  const stats = statOf(path);
  if (stats.isDirectory()) return readFolder(path);
  try {
    const { tree, plugin } = readBytes(readRegularFile(path, stats), { ...options, file: path });
    if (!plugin && isWholeBoard(tree.root)) return tree;
  } catch (error) {
    throw path.endsWith('.dtsi') && error instanceof DeviceTreeError ? blameIncludeFile(error) : error;
  }
  throw new DeviceTreeError('overlay-as-board', 'This is an overlay, not a whole board.', {
    file: path,
    remedy: "Name the board's own tree, and add this file with --overlay.",
  });
}

/** Reads an overlay, compiled (`.dtbo`) or as source (`.dtso`). The content tells which. */
export function readOverlay(
  path: string | URL,
  options: Omit<SourceOptions, 'file' | 'symbols'> = {},
): Overlay {
  path = pathArgument(path, 'readOverlay', 'Give bytes to parseOverlay().');
  const bytes = readRegularFile(path, statOf(path));
  return asOverlay(readBytes(bytes, { ...options, file: path, ...AS_OVERLAY }), path);
}

/** Reads an overlay from its source, or from the bytes of either form. */
export function parseOverlay(
  content: string | Uint8Array,
  options: Omit<SourceOptions, 'symbols'> = {},
): Overlay {
  const settings = { ...options, ...AS_OVERLAY };
  return asOverlay(
    typeof content === 'string' ? readText(content, settings) : readBytes(new Uint8Array(content), settings),
    options.file,
  );
}
