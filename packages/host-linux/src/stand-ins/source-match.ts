import type { OutputPlan } from '@firstlight/core';
import { hasPiKernel } from './raspberry-pi.js';

/** A row of a table of SoC blocks. */
export interface SourceMatch {
  /** "*" stands for any text. */
  readonly compatible: readonly string[];
  /** Only for this port of the block. */
  readonly port?: number;
  /** Only under Raspberry Pi's own kernel. */
  readonly needsPiKernel?: true;
}

function isMatch(pattern: string, compatible: string): boolean {
  const [head = '', ...parts] = pattern.split('*');
  if (!compatible.startsWith(head)) return false;
  // No pattern holds a character that is special in an expression.
  return new RegExp(`^${[head, ...parts].join('.*')}$`).test(compatible);
}

/** The first row for the source's most specific compatible. A channel that has none goes by its parent's. */
export function rowFor<Row extends SourceMatch>(
  table: readonly Row[],
  { source, sourceEndpoint }: OutputPlan,
): Row | undefined {
  const block = source?.has('compatible') ? source : source?.parent;
  const port = sourceEndpoint?.parent?.u32('reg') ?? 0;
  const rows = table.filter(
    (row) => (row.port ?? port) === port && (!row.needsPiKernel || (source && hasPiKernel(source.tree))),
  );
  return block?.compatible.flatMap((name) =>
    rows.filter(({ compatible }) => compatible.some((pattern) => isMatch(pattern, name))),
  )[0];
}
