import { DeviceTreeError } from '../errors.js';
import { preprocess } from '../preprocessor/preprocess.js';
import { SearchPath } from '../preprocessor/search-path.js';
import { Budget, Cursor } from '../syntax/cursor.js';
import { normaliseText } from '../text.js';
import type { DeviceTree } from '../tree/tree.js';
import { link } from './link.js';
import { parseDraft } from './parser.js';

/** How device-tree source is read. */
export interface SourceOptions {
  /** Where the text came from: it is named in errors, and includes are looked for around it. */
  readonly file?: string | undefined;
  /** Searched for includes before the folders that are found from the file's place. */
  readonly includeDirs?: readonly string[] | undefined;
  /** Add a `__symbols__` node and give every labelled node a phandle, as `dtc -@` does. */
  readonly symbols?: boolean | undefined;
  /** Is told the path of each file that `#include`, `/include/` or `/incbin/` reads. */
  readonly onInclude?: ((path: string) => void) | undefined;
}

const UNNAMED_SOURCE = '<source>';
const TREE_SOURCE = /^(?:\/\s*\{|\/[a-z-]+\/|&[\w{]|[\w,.@-]+(?::\s*[\w,.@&-]+)?\s*\{)/;

function withoutHeader(cursor: Cursor, file: string): DeviceTreeError {
  const opening = cursor.text.slice(cursor.at, cursor.at + 200);
  if (opening === '') {
    return new DeviceTreeError('not-a-tree', 'The file has no nodes, only comments or definitions.', {
      file,
      remedy: "Name the board's .dts or .dtb file.",
    });
  }
  if (cursor.text.includes('/dts-v1/')) return cursor.unexpected('"/dts-v1/;" before anything else');
  if (TREE_SOURCE.test(opening)) {
    return new DeviceTreeError(
      'include-file',
      'The source does not begin with "/dts-v1/;", so it is an include file (.dtsi), not a whole tree.',
      { file, remedy: 'Name the .dts file that includes it, or begin it with "/dts-v1/;".' },
    );
  }
  return new DeviceTreeError(
    'not-a-tree',
    'This is text, but no device-tree source: it has no "/dts-v1/;".',
    {
      file,
      remedy: "Name the board's .dts or .dtb file.",
    },
  );
}

export function compile(text: string, options: SourceOptions): { tree: DeviceTree; plugin: boolean } {
  const file = options.file ?? UNNAMED_SOURCE;
  const search = new SearchPath(options.file, options.includeDirs ?? [], options.onInclude);
  const budget = new Budget();
  const output = preprocess(normaliseText(text), file, search, budget);
  const cursor = new Cursor(output.text, budget, (offset) => output.locate(offset));
  cursor.peek();
  if (!cursor.text.startsWith('/dts-v1/', cursor.at)) throw withoutHeader(cursor, file);
  const draft = parseDraft(cursor, search);
  return { tree: link(draft, options.symbols ?? false), plugin: draft.plugin };
}

/** Compiles source as `cpp` and `dtc` together would. An overlay gives the plain tree of its fragments. */
export function parseDts(text: string, options: SourceOptions = {}): DeviceTree {
  return compile(text, options).tree;
}
