// Where a Linux or U-Boot source tree keeps its device trees.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';

/**
 * @typedef {object} SourceFolder
 * @property {string} folder Holds boards, at any depth.
 * @property {string[]} includeDirs What the tree's own build gives to cpp and dtc for them.
 */

/**
 * @param {string} folder
 * @returns {string[]}
 */
function foldersIn(folder) {
  if (!existsSync(folder)) return [];
  const entries = readdirSync(folder, { withFileTypes: true });
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
}

/**
 * @param {string} top
 * @returns {SourceFolder[]}
 */
function sourceFoldersOf(top) {
  const [include, upstream] = [join(top, 'include'), join(top, 'dts/upstream')];
  const linux = foldersIn(join(top, 'arch')).map((arch) => ({
    folder: join(arch, 'boot/dts'),
    includeDirs: [join(top, 'scripts/dtc/include-prefixes'), include],
  }));
  const uBoot = foldersIn(join(top, 'arch')).map((arch) => ({
    folder: join(arch, 'dts'),
    includeDirs: [
      join(arch, 'dts'),
      join(arch, 'dts/include'),
      include,
      join(upstream, 'include'),
      join(upstream, 'src', basename(arch)),
    ],
  }));
  const fromLinux = {
    folder: join(upstream, 'src'),
    includeDirs: [join(upstream, 'include'), join(upstream, 'src')],
  };
  return [...linux, ...uBoot, fromLinux]
    .filter(({ folder }) => existsSync(folder))
    .map(({ folder, includeDirs }) => ({
      folder,
      includeDirs: includeDirs.filter((each) => existsSync(each)),
    }));
}

/**
 * @param {string} path
 * @param {string} folder
 * @returns {boolean}
 */
export function isWithin(path, folder) {
  return (path + sep).startsWith(join(folder, sep));
}

/**
 * The tree that `named` is, or lies in.
 *
 * @param {string} named
 * @returns {{ top: string, chosen: string, sourceFolders: SourceFolder[] }}
 */
export function findLayout(named) {
  if (!existsSync(named) || !statSync(named).isDirectory())
    throw new Error(`FIRSTLIGHT_TREE names ${named}, which is no folder.`);
  const chosen = realpathSync(named);
  for (let top = chosen; top !== dirname(top); top = dirname(top)) {
    const sourceFolders = sourceFoldersOf(top);
    if (sourceFolders.length > 0) return { top, chosen, sourceFolders };
  }
  throw new Error(
    `FIRSTLIGHT_TREE names ${named}, which is neither a Linux nor a U-Boot source tree, nor a folder of one: ` +
      'there is no arch/*/boot/dts, arch/*/dts or dts/upstream/src.',
  );
}

/**
 * Every file at or below a folder, in order. Links to folders are not followed, as they lead in circles here.
 *
 * @param {string} folder
 * @returns {string[]}
 */
export function filesBelow(folder) {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) =>
      entry.isDirectory() ? filesBelow(join(folder, entry.name)) : join(folder, entry.name),
    )
    .sort();
}

/**
 * The boards that an overlay may be for: those that its Makefile builds it with, or else the one whose name
 * begins its own.
 *
 * @param {string} overlay
 * @param {string[]} boards
 * @returns {string[]}
 */
export function basesOf(overlay, boards) {
  const [folder, name] = [dirname(overlay), basename(overlay, '.dtso')];
  const neighbours = boards.filter((board) => dirname(board) === folder);
  const makefile = join(folder, 'Makefile');
  const rules = existsSync(makefile) ? readFileSync(makefile, 'utf8').replaceAll('\\\n', ' ') : '';
  const builtWith = [...rules.matchAll(/-dtbs\s*[:+]?=\s*(\S+)\.dtb\s(.*)/g)]
    .filter(([, , overlays = '']) => overlays.split(/\s+/).includes(`${name}.dtbo`))
    .map(([, base = '']) => join(folder, `${base}.dts`));
  const listed = neighbours.filter((board) => builtWith.includes(board));
  if (listed.length > 0) return listed;
  const namesakes = neighbours.filter((board) => name.startsWith(`${basename(board, '.dts')}-`));
  return namesakes.sort((a, b) => b.length - a.length).slice(0, 1);
}
