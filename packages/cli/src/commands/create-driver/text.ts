import type { Chip } from './chip.js';

/** Parts of a file. Those that are false are left out. */
export type Part = string | false;

export function lines(...parts: Part[]): string {
  return parts.filter((part) => part !== false).join('\n');
}

/** With an empty line between them. */
export function paragraphs(...parts: Part[]): string {
  return parts.filter((part) => part !== false).join('\n\n');
}

export function indent(text: string, by = '  '): string {
  return text.replace(/^(?=.)/gm, by);
}

/** The two languages share their templates: this keeps a piece of text for TypeScript, and drops it otherwise. */
export function typesFor({ isTypeScript }: Chip): (text: string) => string {
  return (text) => (isTypeScript ? text : '');
}

/** One word for a POSIX shell, which no command takes for an option. */
export function shellPath(path: string): string {
  const safe = path.startsWith('-') ? `./${path}` : path;
  return /^[\w./+,@-]+$/.test(safe) ? safe : `'${safe.replaceAll("'", `'\\''`)}'`;
}
