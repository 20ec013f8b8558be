import { basename } from 'node:path';
import { DeviceTreeError, quoted, type SourceLocation } from '../errors.js';
import { probe } from '../files/regular-file.js';
import type { Expander } from './expander.js';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const WEEKDAYS = 'Sun Mon Tue Wed Thu Fri Sat'.split(' ');
/** The end of the year 9999. */
const LAST_EPOCH_SECONDS = 253_402_300_799;
const MS_PER_MINUTE = 60_000;

/** The date whose UTC fields show the local time. */
function local(date: Date): Date {
  return new Date(date.getTime() - date.getTimezoneOffset() * MS_PER_MINUTE);
}

/** Reproducible builds name their moment, which counts in UTC. */
function buildTime(location: SourceLocation): Date {
  const epoch = process.env.SOURCE_DATE_EPOCH;
  if (epoch === undefined) return local(new Date());
  if (/^\d+$/.test(epoch) && Number(epoch) <= LAST_EPOCH_SECONDS) return new Date(Number(epoch) * 1000);
  throw new DeviceTreeError(
    'bad-source-date',
    `The source asks for the date, and SOURCE_DATE_EPOCH is ${quoted(epoch)}, which is no number of seconds.`,
    { ...location, remedy: 'Unset it, or set it to what "date +%s" prints.' },
  );
}

const dayOf = (date: Date): string =>
  `${MONTHS[date.getUTCMonth()] ?? ''} ${String(date.getUTCDate()).padStart(2)}`;
const timeOf = (date: Date): string => date.toISOString().slice(-13, -5);
const stringOf = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;

/** Defines what GNU cpp does in a kernel build. `reading` tells the file that is being read, whatever `#line` says. */
export function predefine(
  macros: Expander,
  board: string,
  reading: () => { path: string; depth: number },
): void {
  for (const name of ['__DTS__', '__ASSEMBLER__', '__STDC__', '__STDC_HOSTED__'])
    macros.compute(name, () => '1');
  let counter = 0;
  macros.compute('__COUNTER__', () => String(counter++));
  macros.compute('__INCLUDE_LEVEL__', () => String(reading().depth));
  macros.compute('__LINE__', ({ line }) => String(line));
  macros.compute('__FILE__', ({ file }) => stringOf(file));
  macros.compute('__FILE_NAME__', ({ file }) => stringOf(basename(file)));
  macros.compute('__BASE_FILE__', () => stringOf(board));
  // Only a condition can use it, but sources first ask whether it is defined.
  macros.compute('__has_include', () => '__has_include');

  let built: Date | undefined;
  const builtAt = (location: SourceLocation): Date => (built ??= buildTime(location));
  macros.compute('__TIME__', (location) => `"${timeOf(builtAt(location))}"`);
  macros.compute(
    '__DATE__',
    (location) => `"${dayOf(builtAt(location))} ${builtAt(location).getUTCFullYear()}"`,
  );
  // When the file was last changed. SOURCE_DATE_EPOCH has no say in it, unless the text is from no file.
  macros.compute('__TIMESTAMP__', (location) => {
    const changed = probe(reading().path)?.mtime;
    const date = changed ? local(changed) : builtAt(location);
    return `"${WEEKDAYS[date.getUTCDay()] ?? ''} ${dayOf(date)} ${timeOf(date)} ${date.getUTCFullYear()}"`;
  });
}
