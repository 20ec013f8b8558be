import { DeviceTreeError, quoted } from '../errors.js';
import { isDirectiveLike } from '../preprocessor/scan.js';
import { asBuffer } from '../text.js';
import { isWholeBoard } from '../tree/fragments.js';
import { propertiesOf, type DtNode } from '../tree/node.js';
import { indexesOf, type DeviceTree } from '../tree/tree.js';
import { CELL_BYTES, decodeCells } from '../tree/values.js';

const WRITABLE_NAME = /^[\w,.+*#?@-]+$/;
/** Names that a preprocessor defines by itself. */
const PREDEFINED_MACRO = /\b__(?:[A-Z]+|STDC_HOSTED|INCLUDE_LEVEL|FILE_NAME|BASE_FILE)__\b/;
/** Broken UTF-8, and controls that no one types into a string. */
const NOT_TEXT = /[^\0\t\n\r\P{Cc}]|\ufffd/u;
const NEEDS_ESCAPE = /["\\]|[^ \p{L}\p{M}\p{N}\p{P}\p{S}]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
};

function escaped(character: string): string {
  return SHORT_ESCAPES[character] ?? Buffer.from(character).toString('hex').replace(/../g, '\\x$&');
}

/** A value has no type; any reading of it gives the same bytes back, and this picks the likeliest. */
function formatValue(value: Uint8Array): string {
  const inCells = value.length % CELL_BYTES === 0;
  if (value[value.length - 1] === 0) {
    const text = asBuffer(value).toString('utf8', 0, value.length - 1);
    const strings = NOT_TEXT.test(text) ? [] : text.split('\0');
    const full = strings.filter((string) => string !== '').length;
    // Lists of line names have empty entries, but so have small numbers.
    const plausible = inCells ? full === strings.length || /\w{3}/.test(text) : full > 0 || text === '';
    if (strings.length > 0 && plausible) {
      return strings.map((string) => `"${string.replace(NEEDS_ESCAPE, escaped)}"`).join(', ');
    }
  }
  if (inCells) return `<${decodeCells(value).map(hex).join(' ')}>`;
  return `[${asBuffer(value)
    .toString('hex')
    .replace(/..(?!$)/g, '$& ')}]`;
}

function hex(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}

function unwritable(node: DtNode, message: string): DeviceTreeError {
  return new DeviceTreeError('unwritable-name', message, {
    node: node.path,
    remedy: 'Write the tree as a DTB, which can hold any name.',
  });
}

function formatName(name: string, node: DtNode): string {
  if (!WRITABLE_NAME.test(name) || PREDEFINED_MACRO.test(name)) {
    throw unwritable(node, `Device-tree source has no way to write the name ${quoted(name)}.`);
  }
  return isDirectiveLike(name) ? `\\${name}` : name;
}

/** The labels of the source that no `__symbols__` node records. */
function labelsByNode(tree: DeviceTree): Map<DtNode, string> {
  const symbols = tree.root.child('__symbols__');
  const labels = new Map<DtNode, string>();
  for (const [label, node] of indexesOf(tree).labels) {
    if (node.parent && !symbols?.has(label)) labels.set(node, `${labels.get(node) ?? ''}${label}: `);
  }
  return labels;
}

/**
 * Writes source that compiles back to the same tree. Phandles are written as numbers. Source cannot quote a
 * name, so one with characters outside its grammar is refused.
 */
export function writeDts(tree: DeviceTree): string {
  const labels = labelsByNode(tree);
  const lines = ['/dts-v1/;'];
  if (!isWholeBoard(tree.root)) lines.push('/plugin/;');
  lines.push('');
  for (const { address, size } of tree.memoryReservations)
    lines.push(`/memreserve/ ${hex(address)} ${hex(size)};`);

  function writeNode(node: DtNode, indent: string): void {
    if (node.parent && node.parent.child(node.name) !== node) {
      throw unwritable(node, `Source cannot hold two nodes named ${quoted(node.name)} side by side.`);
    }
    lines.push(`${indent}${labels.get(node) ?? ''}${node.parent ? formatName(node.name, node) : '/'} {`);
    const opened = lines.length;
    for (const [name, { value }] of propertiesOf(node)) {
      lines.push(
        `${indent}\t${formatName(name, node)}${value.length > 0 ? ` = ${formatValue(value)}` : ''};`,
      );
    }
    for (const child of node.children) {
      if (lines.length > opened) lines.push('');
      writeNode(child, `${indent}\t`);
    }
    lines.push(`${indent}};`);
  }

  writeNode(tree.root, '');
  return `${lines.join('\n')}\n`;
}
