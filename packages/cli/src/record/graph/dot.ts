import type { DeviceTree } from '@firstlight/core';
import { escapeUnprintable } from '../../shell/style.js';
import { buildGraph, type GraphNode, isAlternative, type Subject, verdictOf } from './model.js';

const FILLS = { kernel: '#e8eaee', package: '#e3edff', nobody: '#fde7e5' };
/** Graphviz refuses a string of more than 16 kB. */
const LONGEST_LINE = 200;
const MOST_LINES = 12;

/** Graphviz reads backslash codes and HTML entities in a label. */
function label(lines: readonly string[]): string {
  const shown = lines.filter(Boolean);
  if (shown.length > MOST_LINES) shown.splice(MOST_LINES, Infinity, `and ${shown.length - MOST_LINES} more`);
  const escaped = shown.map((line) =>
    escapeUnprintable(line).slice(0, LONGEST_LINE).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;'),
  );
  return `label="${escaped.join('\\n')}"`;
}

function nodeAttributes({ path, compatible, owner, driver, problems, outputs }: GraphNode): string[] {
  const ends = outputs.map((output) => {
    const { word, mode } = verdictOf(output);
    return `${output.id}: ${word}${mode ? ` ${mode}` : ''}`;
  });
  const faults = new Set(problems.map(({ severity, code }) => `${severity}: ${code}`));
  const color = problems.some(({ severity }) => severity === 'error') ? '#c62f26' : '#a86500';
  return [
    label([path, compatible, driver, ...ends, ...faults]),
    `fillcolor="${FILLS[owner]}"`,
    ...(problems.length > 0 ? [`color="${color}"`, 'penwidth=2'] : []),
  ];
}

/** The display graph in Graphviz's language. */
export function dotLines(subject: Subject, tree: DeviceTree): string[] {
  const { nodes, links } = buildGraph(subject, tree);
  const numbers = new Map(nodes.map((node, index) => [node, index]));
  const id = (node: GraphNode): string => `n${numbers.get(node) ?? 0}`;
  return [
    'digraph display {',
    `  graph [rankdir=LR, labelloc=t, fontname="Helvetica", ${label([subject.model || subject.file])}];`,
    '  node [shape=box, style="rounded,filled", fontname="Helvetica", fontsize=11, margin="0.15,0.1"];',
    '  edge [fontname="Helvetica", fontsize=9];',
    ...nodes.map((node) => `  ${id(node)} [${nodeAttributes(node).join(', ')}];`),
    ...links.map((link) => {
      const attributes = [
        ...(link.formats.size > 0 ? [label([...link.formats, ...link.flags])] : []),
        ...(isAlternative(link) ? ['style=dashed'] : []),
      ];
      return `  ${id(link.from)} -> ${id(link.to)}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''};`;
    }),
    '}',
  ];
}
