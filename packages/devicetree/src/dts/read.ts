import { preprocess } from '../preprocessor/preprocess.js';
import { SearchPath } from '../preprocessor/search-path.js';
import { Budget, Cursor } from '../syntax/cursor.js';
import { normaliseText } from '../text.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { missingHeader, readHeader } from './header.js';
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

export interface CompileOptions extends SourceOptions {
  /** The text is given as an overlay, so it may lack the header of one. */
  readonly overlayExpected?: boolean;
}

const UNNAMED_SOURCE = '<source>';

export function compile(text: string, options: CompileOptions): { tree: DeviceTree; plugin: boolean } {
  const file = options.file ?? UNNAMED_SOURCE;
  const search = new SearchPath(options.file, options.includeDirs ?? [], options.onInclude);
  const budget = new Budget();
  const { output, warnings } = preprocess(normaliseText(text), file, search, budget);
  const cursor = new Cursor(output.text, budget, (offset) => output.locate(offset));
  const { form, isProper } = readHeader(cursor, file, options.overlayExpected ?? false);
  const draft = parseDraft(cursor, search, form);
  const tree = link(draft, options.symbols ?? false);
  indexesOf(tree).warnings.add([
    ...(isProper ? [] : [missingHeader(file, form)]),
    ...warnings,
    ...draft.warnings,
  ]);
  return { tree, plugin: draft.plugin };
}

/** Compiles source as `cpp` and `dtc` together would. An overlay gives the plain tree of its fragments. */
export function parseDts(text: string, options: SourceOptions = {}): DeviceTree {
  return compile(text, options).tree;
}
