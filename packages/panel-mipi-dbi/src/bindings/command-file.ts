import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { badProperty, type DriverOptions, type DtNode, errorCode, FirstlightError } from '@firstlight/core';
import type { SetUpStep } from '../driver/description.js';
import { badOption } from '../driver/settings.js';

const FIRMWARE_FOLDER = '/lib/firmware';
/** Real ones have a few hundred bytes, or a few thousand as text. */
const MAX_FILE_BYTES = 256 * 1024;
const MAX_PARAMETERS = 255;
const MAX_DELAY_MS = 5000;

const MARK = 'MIPI DBI';
const MAGIC = Buffer.from(MARK.padEnd(15, '\0'), 'latin1');
const VERSION = 1;
const HEADER_BYTES = MAGIC.length + 1;
/** A header and one command without parameters. */
const LEAST_BYTES = HEADER_BYTES + 2;

type Refuse = (fault: string, line?: number) => FirstlightError;

/** Command 0 with one parameter is a wait. */
function stepOf(write: readonly number[]): SetUpStep {
  const [command, delayMs = 0] = write;
  return command === 0 && write.length === 2 ? { delayMs } : { write };
}

function parseBinary(bytes: Buffer, refuse: Refuse): SetUpStep[] {
  if (bytes.length < LEAST_BYTES)
    throw refuse(`it has ${bytes.length} bytes, and the least is ${LEAST_BYTES}`);
  if (!MAGIC.equals(bytes.subarray(0, MAGIC.length))) throw refuse('seven zero bytes must follow "MIPI DBI"');
  if (bytes[MAGIC.length] !== VERSION)
    throw refuse(`its version is ${bytes[MAGIC.length] ?? 0}, and only ${VERSION} is known`);
  const steps: SetUpStep[] = [];
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const end = at + 2 + (bytes[at + 1] ?? 0);
    if (end > bytes.length) throw refuse(`the entry at byte ${at} is cut short`);
    steps.push(stepOf([bytes[at] ?? 0, ...bytes.subarray(at + 2, end)]));
    at = end;
  }
  return steps;
}

function quoted(word: string): string {
  return JSON.stringify(word.slice(0, 24));
}

function parseLine([keyword = '', ...words]: readonly string[], refuse: Refuse): SetUpStep {
  const numbersUpTo = (most: number): number[] =>
    words.map((word) => {
      // A leading 0 could be octal, or hexadecimal without its mark.
      if (/^(?:0x[\da-f]+|0+|[1-9]\d*)$/i.test(word) && Number(word) <= most) return Number(word);
      throw refuse(`${quoted(word)} is no number from 0 to ${most}, in decimal or after 0x`);
    });
  if (keyword === 'delay') {
    if (words.length !== 1) throw refuse('"delay" takes one number of milliseconds');
    return { delayMs: numbersUpTo(MAX_DELAY_MS)[0] ?? 0 };
  }
  if (keyword !== 'command')
    throw refuse(`a line begins with "command" or "delay", and not with ${quoted(keyword)}`);
  if (words.length === 0 || words.length > 1 + MAX_PARAMETERS)
    throw refuse(`"command" takes a command and up to ${MAX_PARAMETERS} parameters`);
  return stepOf(numbersUpTo(0xff));
}

function parseText(bytes: Buffer, refuse: Refuse): SetUpStep[] {
  const text = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
  const steps = text.split(/\r\n|[\r\n]/).flatMap((line, index) => {
    const content = line.split('#', 1)[0]?.trim();
    return content ? [parseLine(content.split(/\s+/), (fault) => refuse(fault, index + 1))] : [];
  });
  if (!steps.some((step) => 'write' in step)) throw refuse('it has no command');
  return steps;
}

/** The compiled form, or the text that it is compiled from. Its content tells which, and not its name. */
export function parseCommandFile(bytes: Buffer, file: string): SetUpStep[] {
  const refuse: Refuse = (fault, line) =>
    new FirstlightError('bad-command-file', `${file}${line === undefined ? '' : `:${line}`}: ${fault}`, {
      file,
      line,
      remedy: 'Give lines such as "command 0x3a 0x55" and "delay 120", or what mipi-dbi-cmd makes of them.',
    });
  return bytes.toString('latin1', 0, MARK.length) === MARK
    ? parseBinary(bytes, refuse)
    : parseText(bytes, refuse);
}

/** Undefined if there is no such file. */
function read(file: string): Buffer | undefined {
  let fault: string;
  try {
    const stats = statSync(file);
    if (stats.isFile() && stats.size <= MAX_FILE_BYTES) return readFileSync(file);
    fault = stats.isFile()
      ? `it is larger than the limit of ${MAX_FILE_BYTES} bytes`
      : 'it is no ordinary file';
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    fault = `it cannot be read (${errorCode(error) ?? String(error)})`;
  }
  throw new FirstlightError('bad-command-file', `${file}: ${fault}`, {
    file,
    remedy: 'Check the path and its rights.',
  });
}

function candidatesFor(node: DtNode, options: DriverOptions): string[] {
  const given = options.values['command-file'];
  if (typeof given === 'string' && given !== '') return [options.resolvePath(given)];
  if (given !== undefined) throw badOption(node, 'the option "command-file" must be the name of a file');
  const [name = ''] = node.compatible;
  if (!/^\w[\w,.+-]*$/.test(name))
    throw badProperty(node, 'compatible', "a plain name at first, which is the command file's", quoted(name));
  const names = [`${name}.bin`, `${name}.txt`];
  return [
    ...names.map((each) => options.resolvePath(each)),
    ...names.map((each) => join(FIRMWARE_FOLDER, each)),
  ];
}

export function readCommandFile(node: DtNode, options: DriverOptions): SetUpStep[] {
  const candidates = candidatesFor(node, options);
  for (const file of candidates) {
    const bytes = read(file);
    if (bytes) return parseCommandFile(bytes, file);
  }
  throw new FirstlightError(
    'no-command-file',
    `its command file is missing: there is no ${candidates.join(', ')}`,
    {
      node,
      property: 'compatible',
      remedy: 'Put the set-up from the module\'s maker there, or name it in the option "command-file".',
    },
  );
}
