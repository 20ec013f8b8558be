/** A place in a source file. Lines count from 1. */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
}

interface Details {
  readonly file?: string;
  readonly line?: number;
  /** Path of the node at fault. */
  readonly node?: string;
  readonly remedy?: string;
}

function known(details: Details): Details {
  return Object.fromEntries(Object.entries(details).filter(([, value]) => value !== undefined));
}

/** Everything this package refuses. `code` is stable; the texts are for people. */
export class DeviceTreeError extends Error {
  readonly code: string;
  /** The cause and its place as plain data. Its `message` leaves out the file and line. */
  readonly diagnosis: Details & { readonly code: string; readonly message: string };

  constructor(code: string, message: string, details: Details = {}) {
    const { file, line } = details;
    super(file === undefined ? message : `${file}${line === undefined ? '' : `:${line}`}: ${message}`);
    this.name = 'DeviceTreeError';
    this.code = code;
    this.diagnosis = { code, message, ...known(details) };
  }
}

/** Something that was read or applied, but is unlikely to do what its author meant. */
export interface TreeWarning {
  readonly code: string;
  readonly message: string;
  /** Path of the node at fault. */
  readonly node?: string;
  readonly file?: string;
  readonly line?: number;
  readonly remedy?: string;
  readonly severity: 'warning' | 'note';
}

export function warning(code: string, message: string, details: Details): TreeWarning {
  return { code, message, ...known(details), severity: 'warning' };
}

const LONGEST_QUOTE = 120;

/** Text from the input, made fit for a message: short, on one line, and with invisible characters spelled out. */
export function quoted(text: string): string {
  const short = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return JSON.stringify(short).replace(
    /[\x7f-\xa0\xad\u200b-\u200f\u2028-\u202f\u2060-\u2069\ufeff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function syntaxError(message: string, location: SourceLocation, remedy?: string): DeviceTreeError {
  return new DeviceTreeError('dts-syntax', message, { ...location, remedy });
}
