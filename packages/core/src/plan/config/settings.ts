import { closeSync, openSync, readSync } from 'node:fs';
import { decodeText } from '@firstlight/devicetree';
import { type DiagnosisDetails, diagnosisOf, errorCode, FirstlightError } from '../../contracts/diagnosis.js';
import { isPackageName } from '../loader/install.js';
import { describeJson, isJsonObject, type JsonObject } from '../../text/json.js';
import { didYouMean } from '../../text/suggest.js';

const MAX_FILE_BYTES = 1024 * 1024;
const KEYS = ['version', 'pins', 'devices'];
const READ_FAILURES = new Map([
  ['ENOENT', 'there is no such file'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied'],
]);

export interface Settings {
  readonly pins: ReadonlyMap<string, string>;
  /** By node path or compatible. */
  readonly devices: ReadonlyMap<string, JsonObject>;
}

function badConfig(file: string, cause: string, details: DiagnosisDetails): FirstlightError {
  return new FirstlightError('bad-config', `${file}: ${cause}`, { file, ...details });
}

/** Stops just past the limit, because a pipe or a device does not tell its size. */
function readStart(file: string): Uint8Array {
  const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  const descriptor = openSync(file, 'r');
  try {
    let length = 0;
    for (let count = -1; count !== 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

function readText(file: string): string {
  const remedy = 'Check the path of the configuration file.';
  let bytes: Uint8Array;
  try {
    bytes = readStart(file);
  } catch (cause) {
    const reason = READ_FAILURES.get(errorCode(cause) ?? '') ?? diagnosisOf(cause).message;
    throw badConfig(file, `it cannot be read: ${reason}.`, { cause, remedy });
  }
  if (bytes.length > MAX_FILE_BYTES)
    throw badConfig(file, 'it is larger than the limit of 1 MiB.', { remedy });
  return decodeText(bytes);
}

function parseJson(file: string, text: string): unknown {
  if (text.trim() === '') throw badConfig(file, 'it is empty.', { remedy: 'Write {} in it, or delete it.' });
  try {
    return JSON.parse(text);
  } catch (cause) {
    const reason = diagnosisOf(cause).message.replaceAll(/\s+/g, ' ');
    const position = /at position (\d+)/.exec(reason)?.[1];
    throw badConfig(file, `it is not valid JSON (${reason}).`, {
      cause,
      line: position === undefined ? undefined : text.slice(0, Number(position)).split('\n').length,
      remedy: 'JSON takes double quotes only, no comments, and no comma after the last entry.',
    });
  }
}

function asObject(file: string, value: unknown, what: string, example: string): JsonObject {
  if (isJsonObject(value)) return value;
  throw badConfig(file, `${what} must be an object, but is ${describeJson(value)}.`, {
    remedy: `Write it like ${example}`,
  });
}

function readPins(file: string, value: unknown): Map<string, string> {
  const example = '"pins": { "vendor,chip": "package-name" }';
  const pins = new Map<string, string>();
  for (const [compatible, name] of Object.entries(asObject(file, value, '"pins"', example))) {
    if (typeof name !== 'string' || !isPackageName(name)) {
      throw badConfig(
        file,
        `the pin for "${compatible}" must be a package name, but is ${describeJson(name)}.`,
        {
          remedy: `Write it like ${example}; a path goes to --driver instead.`,
        },
      );
    }
    pins.set(compatible, name);
  }
  return pins;
}

function readDevices(file: string, value: unknown): Map<string, JsonObject> {
  const example = '"devices": { "/path/of/node": { "option": 1 } }';
  return new Map(
    Object.entries(asObject(file, value, '"devices"', example)).map(([key, options]) => [
      key,
      asObject(file, options, `the entry "${key}" of "devices"`, example),
    ]),
  );
}

export function readSettings(file: string): Settings {
  const json = asObject(file, parseJson(file, readText(file)), 'its content', '{ "version": 1 }');
  const { version = 1, pins = {}, devices = {} } = json;
  if (version !== 1) {
    throw badConfig(file, `"version" must be 1, but is ${describeJson(version)}.`, {
      remedy: 'Write "version": 1, or update firstlight if the file is for a later release.',
    });
  }
  // Editors add "$schema".
  const unknown = Object.keys(json).find((key) => !KEYS.includes(key) && key !== '$schema');
  if (unknown !== undefined) {
    throw badConfig(file, `"${unknown}" is not a setting.${didYouMean(unknown, KEYS)}`, {
      remedy: `The settings are ${KEYS.map((key) => `"${key}"`).join(', ')}.`,
    });
  }
  return { pins: readPins(file, pins), devices: readDevices(file, devices) };
}
