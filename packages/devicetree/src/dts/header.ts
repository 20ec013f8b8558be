import { DeviceTreeError, warning, type TreeWarning } from '../errors.js';
import type { Cursor } from '../syntax/cursor.js';

/** A snippet is read as an overlay in which "/ {" means the root of the board. */
export type Form = 'board' | 'overlay' | 'snippet';

const TREE_SOURCE = /^(?:\/\s*\{|\/[a-z-]+\/|&[\w{]|[\w,.@-]+(?::\s*[\w,.@&-]+)?\s*\{)/;
const HEADER = /\/(?:dts-v1|plugin)\//y;
/** Blocks that are meant for the source of a board, as forums show them. */
const SNIPPET = /\/\s*\{|(?:\w+:\s*)?&[\w{]|\/delete-node\//y;

function comesNext(cursor: Cursor, pattern: RegExp): boolean {
  cursor.peek();
  pattern.lastIndex = cursor.at;
  return pattern.test(cursor.text);
}

/** Takes the header, and tells what follows it. `isProper` says whether dtc would agree. */
export function readHeader(
  cursor: Cursor,
  file: string,
  overlayExpected: boolean,
): { form: Form; isProper: boolean } {
  const versioned = comesNext(cursor, /\/dts-v1\//y);
  if (!versioned && !(overlayExpected && (comesNext(cursor, HEADER) || comesNext(cursor, SNIPPET))))
    throw withoutHeader(cursor, file, overlayExpected);
  let plugin = false;
  for (let word; (word = cursor.match(HEADER)) !== undefined;) {
    plugin ||= word === '/plugin/';
    cursor.expect(';');
  }
  if (plugin) return { form: 'overlay', isProper: versioned };
  // A whole tree begins with its root, never with a reference.
  if (versioned && !(overlayExpected && cursor.peek() === '&')) return { form: 'board', isProper: true };
  // What was included came before a header that is still to come.
  if (cursor.text.includes('/dts-v1/', cursor.at)) throw withoutHeader(cursor, file, overlayExpected);
  return { form: cursor.text.includes('__overlay__') ? 'overlay' : 'snippet', isProper: false };
}

export function missingHeader(file: string, form: Form): TreeWarning {
  const root = form === 'snippet' ? ', and write "&{/} {" for any "/ {"' : '';
  const message =
    'The overlay does not begin with "/dts-v1/; /plugin/;". It is applied here, but dtc refuses it.';
  const remedy = `Before you compile it, begin it with both${root}.`;
  return { ...warning('overlay-header', message, { file, remedy }), severity: 'note' };
}

function withoutHeader(cursor: Cursor, file: string, overlayExpected: boolean): DeviceTreeError {
  const opening = cursor.text.slice(cursor.at, cursor.at + 200);
  if (opening === '') {
    return new DeviceTreeError('not-a-tree', 'The file has no nodes, only comments or definitions.', {
      file,
      remedy: "Name the board's .dts or .dtb file.",
    });
  }
  if (cursor.text.includes('/dts-v1/')) return cursor.unexpected('"/dts-v1/;" before anything else');
  if (TREE_SOURCE.test(opening)) {
    if (overlayExpected) {
      const block = opening.startsWith('fragment')
        ? '"/ { … };"'
        : '"&label { … };", or "&{/} { … };" for the root';
      return new DeviceTreeError('include-file', 'The snippet does not say where in the board it belongs.', {
        ...cursor.location(),
        remedy: `Put it inside ${block}, and begin the file with "/dts-v1/; /plugin/;".`,
      });
    }
    const otherwise = opening.startsWith('&')
      ? 'add it to a board with --overlay'
      : 'begin it with "/dts-v1/;"';
    return new DeviceTreeError(
      'include-file',
      'The source does not begin with "/dts-v1/;", so it is an include file (.dtsi), not a whole tree.',
      { file, remedy: `Name the .dts file that includes it, or ${otherwise}.` },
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
