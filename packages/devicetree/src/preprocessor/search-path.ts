import { realpathSync, type Stats } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { probe } from '../files/regular-file.js';

export interface FoundFile {
  readonly path: string;
  readonly stats: Stats;
}

/** Where Linux, U-Boot and the devicetree-rebasing repository keep includes, from the top of the tree. */
const INCLUDE_FOLDERS = [
  'include',
  'src',
  'scripts/dtc/include-prefixes',
  'dts/upstream/include',
  'dts/upstream/src',
];

function ancestorsOf(file: string): string[] {
  const folders: string[] = [];
  for (let path = file; dirname(path) !== path; path = dirname(path)) folders.push(dirname(path));
  return folders;
}

/** Finds the files that a board's source includes. */
export class SearchPath {
  readonly #board: string | undefined;
  readonly #given: readonly string[];
  readonly #onFound: ((path: string) => void) | undefined;
  #surroundings: { folders: string[]; tops: string[] } | undefined;

  constructor(board: string | undefined, includeDirs: readonly string[], onFound?: (path: string) => void) {
    this.#board = board;
    this.#given = includeDirs;
    this.#onFound = onFound;
  }

  /** `beside` is the file that asks, if its own folder is to be tried first. */
  find(name: string, beside: string | undefined): FoundFile | undefined {
    const found = this.locate(name, beside);
    if (found) this.#onFound?.(found.path);
    return found;
  }

  /** Like `find`, for a file that will not be read. */
  locate(name: string, beside: string | undefined): FoundFile | undefined {
    for (const path of this.#candidates(name, beside)) {
      const stats = probe(path);
      if (stats && !stats.isDirectory()) return { path, stats };
    }
    return undefined;
  }

  *#candidates(name: string, beside: string | undefined): Iterable<string> {
    if (isAbsolute(name)) {
      yield name;
      return;
    }
    if (beside !== undefined) {
      yield join(dirname(beside), name);
      // The system resolves ".." after a linked folder differently from join().
      if (name.includes('..')) yield `${dirname(beside)}/${name}`;
    }
    for (const folder of this.#given) yield join(folder, name);
    const { folders, tops } = (this.#surroundings ??= this.#survey());
    for (const folder of folders) yield join(folder, name);
    // <arm/vendor/soc.dtsi> in a kernel tree that was copied without its links.
    const [architecture = '', ...rest] = name.split('/');
    for (const top of tops) yield join(top, 'arch', architecture, 'boot/dts', rest.join('/'));
  }

  #survey(): { folders: string[]; tops: string[] } {
    if (this.#board === undefined) return { folders: [], tops: [] };
    const places = [resolve(this.#board)];
    if (probe(this.#board)) places.push(realpathSync(this.#board));
    const ancestors = [...new Set(places.flatMap(ancestorsOf))];
    const tops = ancestors.filter((folder) => probe(join(folder, 'include/dt-bindings')));
    const sourceFolders = ancestors.filter(
      (folder) =>
        basename(folder) === 'dts' ||
        (basename(dirname(folder)) === 'src' && tops.includes(dirname(dirname(folder)))),
    );
    const folders = [
      ...tops.flatMap((top) => INCLUDE_FOLDERS.map((folder) => join(top, folder))),
      ...sourceFolders,
      ...places.map((place) => dirname(place)),
    ];
    return { folders: [...new Set(folders)].filter((folder) => probe(folder)), tops };
  }
}
