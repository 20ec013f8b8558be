import type { Mode } from '../../contracts/video.js';

export interface TableRow {
  readonly mode: Mode;
  /** The columns after the timing, whose meaning is the table's own. */
  readonly labels: readonly string[];
}

/**
 * Reads a row of a timing table. Its columns: the clock in kHz; active, front porch, sync and back porch, first
 * in pixels and then in lines; the horizontal and vertical sync polarity, followed by "i" if interlaced and "d"
 * if double-clocked. Borders are counted into the porches.
 */
export function parseTiming(row: string): Mode {
  const columns = row.split(' ');
  const figure = (index: number): number => Number(columns[index]);
  const flags = columns[9] ?? '';
  return Object.freeze({
    clockKHz: figure(0),
    hactive: figure(1),
    hfrontPorch: figure(2),
    hsyncLen: figure(3),
    hbackPorch: figure(4),
    vactive: figure(5),
    vfrontPorch: figure(6),
    vsyncLen: figure(7),
    vbackPorch: figure(8),
    hsync: flags[0] === '+' ? 'high' : 'low',
    vsync: flags[1] === '+' ? 'high' : 'low',
    ...(flags.includes('i') && { interlaced: true }),
    ...(flags.includes('d') && { doubleClock: true }),
  });
}

/** Tables are kept as text and parsed on first use, so that a command that needs none pays for none. */
export function parseTable(table: string): TableRow[] {
  return table
    .trim()
    .split('\n')
    .map((row) => ({ mode: parseTiming(row), labels: row.split(' ').slice(10) }));
}
