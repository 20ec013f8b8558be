import { readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Diagnosis, FirstlightError } from '@firstlight/core';
import { closestName } from '@firstlight/core/host';
import { decodeText } from '@firstlight/devicetree';
import { Filters, MODEL_FILTERS } from './filters.js';

export interface Place {
  readonly file: string;
  readonly line: number;
}

/** An overlay with all its parameters. Without a name, they are the board's. */
export interface ConfigEntry extends Place {
  readonly name: string;
  readonly parameters: (Place & { readonly text: string })[];
}

/** What a config.txt says about the device tree of one model. */
export interface ConfigTxt {
  readonly entries: ConfigEntry[];
  /** `device_tree`, `os_prefix` and `overlay_prefix`. */
  readonly settings: Map<string, string>;
  /** Itself and those that it includes. */
  readonly files: string[];
  readonly warnings: Diagnosis[];
}

const LONGEST_LINE = 98;
const MOST_BYTES = 256 * 1024;
const MOST_FILES = 64;
const MOST_OVERLAYS = 256;
const MOST_WARNINGS = 100;
const MOST_ZERO_RUNS = 8;

const SYNONYMS = new Map([
  ['device_tree_overlay', 'dtoverlay'],
  ['device_tree_param', 'dtparam'],
]);
const SETTINGS = ['device_tree', 'os_prefix', 'overlay_prefix'];
const KEYS = ['dtoverlay', 'dtparam', 'include', ...SYNONYMS.keys(), ...SETTINGS];

export function staysInFolder(name: string): boolean {
  return !name.split('/').includes('..');
}

function badConfig(why: string, file: string): FirstlightError {
  return new FirstlightError('bad-config-txt', `This cannot be read as a config.txt: ${why}.`, { file });
}

function textOf(file: string): string {
  let bytes: Uint8Array;
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new Error('it is no regular file');
    if (stats.size > MOST_BYTES) throw new Error(`it has more than ${MOST_BYTES / 1024} KiB`);
    bytes = readFileSync(file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw badConfig(code === 'ENOENT' ? 'there is no such file' : message, file);
  }
  // A card that was pulled early leaves zeros at the end, and DOS a Ctrl-Z.
  const text = decodeText(bytes).replaceAll('\x1a', '');
  if (text.split('\0').filter(Boolean).length > MOST_ZERO_RUNS) throw badConfig('it is binary', file);
  return text;
}

/** Without the comment, quotes, spaces and pasted characters that people add. */
function tidy(value: string): string {
  const [bare = ''] = value.replace(/[\u200b-\u200d\u2060]/g, '').split(/\s#/, 1);
  return bare
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .trim()
    .replace(/^["“](.*)["”]$/, '$1')
    .split(',')
    .map((item) =>
      item
        .split('=')
        .map((part) => part.trim())
        .join('='),
    )
    .join(',');
}

class ConfigReader {
  readonly result: ConfigTxt = { entries: [], settings: new Map(), files: [], warnings: [] };
  private readonly filters: Filters<Place & { text: string }>;
  private readonly open = new Set<string>();
  private lastSkipped: Place | undefined;

  constructor(
    private readonly folder: string,
    models: readonly string[],
  ) {
    this.filters = new Filters(models);
  }

  read(file: string): void {
    const lines = textOf(file).split('\n');
    this.result.files.push(file);
    this.open.add(file);
    for (const [index, text] of lines.entries()) {
      const place = { file, line: index + 1 };
      const clean = text.replaceAll('\0', '');
      if (clean !== text && clean !== '')
        this.warn(place, 'This line has a NUL in it, at which the firmware may stop.', 'Type it again.');
      this.readLine(clean.trim(), place);
    }
    this.open.delete(file);
  }

  private warn({ file, line }: Place, message: string, remedy?: string, code = 'config-txt-mistake'): void {
    const severity = code === 'config-txt-mistake' ? 'warning' : 'note';
    if (this.result.warnings.length < MOST_WARNINGS)
      this.result.warnings.push({ code, message, file, line, ...(remedy && { remedy }), severity });
  }

  private readLine(whole: string, place: Place): void {
    const text = whole.slice(0, LONGEST_LINE);
    const filter = /^\[([^\]]*)/.exec(text)?.[1];
    const word = /^[\w-]*/.exec(text)?.[0] ?? '';
    if (filter !== undefined) this.readFilter(filter, place);
    else if (!KEYS.includes(word.toLowerCase())) this.noteMisspeltKey(word, place);
    else if (this.filters.hold) this.readSetting(word.toLowerCase(), whole, place);
    else this.noteSkipped();
  }

  private readSetting(key: string, whole: string, place: Place): void {
    const text = whole.slice(0, LONGEST_LINE);
    if (whole !== text) {
      const lost = whole.slice(LONGEST_LINE, LONGEST_LINE * 2);
      const message = `The firmware cuts a line after ${LONGEST_LINE} characters, so "${lost}" is lost.`;
      this.warn(place, message, 'Go on in a dtparam= line below it.');
    }
    const value = tidy(text.slice(key.length).replace(/^\s*[=:]?/, ''));
    const proper = `${key}${key === 'include' ? ' ' : '='}${value}`;
    if (text !== proper)
      this.warn(place, `This line is read as "${proper}", which the firmware may not do.`, 'Write it so.');
    if (key === 'include') this.include(value, place);
    else if (SETTINGS.includes(key)) this.result.settings.set(key, value);
    else this.addEntry(SYNONYMS.get(key) ?? key, value, place);
  }

  private readFilter(filter: string, place: Place): void {
    if (this.filters.enter(filter, { ...place, text: filter })) return;
    const meant = closestName(filter, [...MODEL_FILTERS, 'all', 'none']);
    this.warn(
      place,
      `[${filter}] is no filter that firstlight knows, so its section is skipped.`,
      meant && `Did you mean [${meant}]?`,
    );
  }

  private noteMisspeltKey(word: string, place: Place): void {
    const meant = this.filters.hold && word.length > 5 && closestName(word, ['dtoverlay', 'dtparam']);
    if (meant)
      this.warn(place, `"${word}" is no setting, so the line does nothing.`, `Did you mean ${meant}?`);
  }

  private noteSkipped(): void {
    const filter = this.filters.undecided;
    if (!filter || filter === this.lastSkipped) return;
    this.lastSkipped = filter;
    const message = `Files do not tell whether [${filter.text}] holds, so its section is skipped.`;
    this.warn(filter, message, 'If it holds, give its overlays with --overlay.', 'config-txt-skipped');
  }

  private include(name: string, place: Place): void {
    const file = join(this.folder, name);
    if (this.result.files.length >= MOST_FILES)
      throw badConfig(`it has more than ${MOST_FILES} includes`, place.file);
    const why = staysInFolder(name) ? this.objectionTo(file) : 'It lies outside the boot folder.';
    if (why === undefined) this.read(file);
    else this.warn(place, `"${name}" is not included. ${why}`);
  }

  private objectionTo(file: string): string | undefined {
    if (this.open.has(file)) return 'It would include itself.';
    try {
      textOf(file);
      return undefined;
    } catch (error) {
      return (error as FirstlightError).diagnosis.message;
    }
  }

  private addEntry(key: string, value: string, place: Place): void {
    const { entries } = this.result;
    const name = key === 'dtoverlay' ? (value.split(/[,:]/, 1)[0] ?? '') : undefined;
    if (name !== undefined || entries.length === 0)
      entries.push({ ...place, name: name ?? '', parameters: [] });
    if (entries.length > MOST_OVERLAYS)
      throw badConfig(`it has more than ${MOST_OVERLAYS} overlays`, place.file);
    const texts = (name === undefined ? value : value.slice(name.length + 1)).split(',').filter(Boolean);
    entries.at(-1)?.parameters.push(...texts.map((text) => ({ ...place, text })));
  }
}

/** `models` are the model filters that hold, such as "pi4". */
export function readConfigTxt(file: string, models: readonly string[]): ConfigTxt {
  const reader = new ConfigReader(dirname(file), models);
  reader.read(join(file));
  return reader.result;
}
