import { renderLine } from './style.js';

function width(cell: string): number {
  return renderLine(cell, false).length;
}

/** Lines up the cells of each row. A row's last cell takes no part, so it may be long. */
export function columns(rows: readonly (readonly string[])[], indent = ''): string[] {
  const widths: number[] = [];
  for (const row of rows)
    row.slice(0, -1).forEach((cell, i) => (widths[i] = Math.max(widths[i] ?? 0, width(cell))));
  const padded = (cell: string, i: number): string =>
    cell + ' '.repeat(Math.max(0, (widths[i] ?? 0) - width(cell)));
  return rows.map((row) => (indent + row.map(padded).join('  ')).trimEnd());
}
