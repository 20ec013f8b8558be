import { FirstlightError } from '@firstlight/core';
import { suggestion } from '../shell/arguments.js';
import { JSON_VERSION } from '../json/board.js';
import type { ControlRequest } from '../json/protocol.js';

const TYPES = {
  text: (value: unknown) => typeof value === 'string' && value !== '' && !value.includes('\0'),
  texts: (value: unknown): boolean => Array.isArray(value) && value.every(TYPES.text),
  'a whole number': (value: unknown) => Number.isSafeInteger(value),
  'true or false': (value: unknown) => typeof value === 'boolean',
  'text or a number': (value: unknown): boolean => TYPES.text(value) || Number.isFinite(value),
  'a value': (value: unknown): boolean =>
    Array.isArray(value)
      ? value.every(Number.isFinite)
      : TYPES['text or a number'](value) || typeof value === 'boolean',
};

/** A key that ends in "?" may be left out. */
const FIELDS: Record<ControlRequest['command'], Readonly<Record<string, keyof typeof TYPES>>> = {
  status: {},
  events: {},
  suspend: {},
  resume: {},
  on: { 'output?': 'text' },
  off: { 'output?': 'text' },
  mode: { 'output?': 'text', 'mode?': 'text' },
  brightness: { 'output?': 'text', 'value?': 'text or a number' },
  controls: { 'target?': 'text' },
  get: { target: 'text', control: 'text' },
  set: { target: 'text', control: 'text', value: 'a value' },
  save: { 'output?': 'text' },
  show: { 'output?': 'text', file: 'text' },
  pattern: { 'output?': 'text' },
  'overlay-apply': {
    file: 'text',
    'name?': 'text',
    'parameters?': 'texts',
    'target?': 'text',
    'includeDirs?': 'texts',
  },
  'overlay-remove': { overlay: 'text or a number' },
  bind: { node: 'text' },
  unbind: { node: 'text' },
  plug: { target: 'text', 'edid?': 'text', 'id?': 'a whole number' },
  unplug: { target: 'text' },
  'firmware-info': {},
  'firmware-update': {
    node: 'text',
    image: 'text',
    'dryRun?': 'true or false',
    'force?': 'true or false',
    'anyImage?': 'true or false',
  },
};

export function badRequest(why: string): FirstlightError {
  return new FirstlightError('bad-request', why, {
    remedy: 'Send one JSON object a line, such as {"command":"status"}.',
  });
}

function parseObject(line: string): Map<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch {
    throw badRequest('the request is not JSON');
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw badRequest('the request is no JSON object');
  return new Map(Object.entries(value));
}

export function parseRequest(line: string): ControlRequest {
  const given = parseObject(line);
  const command = given.get('command');
  if ((given.get('version') ?? JSON_VERSION) !== JSON_VERSION)
    throw badRequest(`only version ${JSON_VERSION} is understood`);
  if (typeof command !== 'string') throw badRequest('the request has no "command"');
  if (!Object.hasOwn(FIELDS, command))
    throw badRequest(`there is no command "${command}"${suggestion(command, Object.keys(FIELDS))}`);

  const known = ['command', 'version'];
  for (const [key, type] of Object.entries(FIELDS[command as keyof typeof FIELDS])) {
    const name = key.replace('?', '');
    known.push(name);
    const isFine = given.has(name) ? TYPES[type](given.get(name)) : key !== name;
    if (!isFine) throw badRequest(`"${command}" needs ${type} as its "${name}"`);
  }
  const unknown = [...given.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw badRequest(`"${command}" takes no "${unknown}"${suggestion(unknown, known)}`);
  return Object.fromEntries(given) as ControlRequest;
}
