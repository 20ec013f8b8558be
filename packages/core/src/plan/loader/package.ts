import { readFileSync, realpathSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { decodeText } from '@firstlight/devicetree';
import {
  diagnose,
  type Diagnosis,
  diagnosisOf,
  errorCode,
  errorFrom,
  FirstlightError,
} from '../../contracts/diagnosis.js';
import {
  API_VERSION,
  type DriverPackage,
  type Manifest,
  type ModuleExports,
} from '../../contracts/manifest.js';
import { isJsonObject, type JsonObject } from '../../text/json.js';
import { placeIn, stackOf } from '../../text/stack.js';
import { loadModule } from './load-module.js';
import { entryFile, isFile, type Subpath } from './entry.js';
import { findManifestFault, salvageCompatibles } from './manifest.js';

/** A package that means to be a driver and cannot be used. */
export interface UnusablePackage {
  readonly name: string;
  readonly directory: string;
  /** What it seems to claim. */
  readonly compatibles: readonly string[];
  readonly problem: Diagnosis;
}

export type FoundPackage = DriverPackage | UnusablePackage;

export function isUsable(found: FoundPackage): found is DriverPackage {
  return !('problem' in found);
}

export function apiMismatch(name: string, directory: string, api: number): Diagnosis {
  return diagnose(
    'api-mismatch',
    `${name} is written for version ${api} of the driver API, and this firstlight has version ${API_VERSION}.`,
    {
      file: join(directory, 'package.json'),
      expected: `API ${API_VERSION}`,
      seen: `API ${api}`,
      remedy:
        api > API_VERSION
          ? `Update firstlight, or install an older ${name}.`
          : `Update ${name} to a release for API ${API_VERSION}.`,
    },
  );
}

function badManifest(name: string, directory: string, fault: string): Diagnosis {
  return diagnose('bad-manifest', `${name} has a broken manifest: ${fault}`, {
    file: join(directory, 'package.json'),
    remedy: `Correct its package.json, or update or uninstall ${name}.`,
  });
}

async function importFailure(name: string, directory: string, file: string, cause: unknown): Promise<Error> {
  const place =
    placeIn(cause, directory) ??
    (cause instanceof SyntaxError
      ? (await import('./syntax-place.js')).syntaxErrorPlace(file, directory)
      : undefined);
  const remedies = [
    errorCode(cause)?.endsWith('MODULE_NOT_FOUND') &&
      `Install what it depends on ("npm install" in ${directory}).`,
    // A package outside node_modules is one that somebody is working on.
    place &&
      !place.file.includes('/node_modules/') &&
      'Correct that line; if the file is built, correct its source.',
    `Update or reinstall ${name}; if that does not help, report this to its author.`,
  ];
  const message = `${name} failed while it was imported: ${diagnosisOf(cause).message}`;
  const remedy = remedies.find((each) => typeof each === 'string');
  return new FirstlightError('driver-import-failed', message, {
    file,
    ...place,
    cause,
    remedy,
    stack: stackOf(cause),
  });
}

async function importEntry(name: string, directory: string, file: string): Promise<ModuleExports> {
  if (!isFile(file)) {
    throw new FirstlightError('driver-import-failed', `${name} cannot be imported: ${file} does not exist.`, {
      remedy: `Build the package ("npm run build" in ${directory}), or install it again.`,
    });
  }
  try {
    // From its real place, where pnpm keeps its dependencies beside it.
    const exports = await loadModule(realpathSync.native(file));
    // An ES module that was compiled to CommonJS arrives wrapped in a default export.
    return isJsonObject(exports.default) && exports.default.__esModule ? exports.default : exports;
  } catch (cause) {
    throw await importFailure(name, directory, file, cause);
  }
}

function toDriverPackage(name: string, directory: string, json: JsonObject): DriverPackage {
  const entry = (subpath: Subpath): string | undefined => entryFile(directory, json, subpath);
  return {
    name,
    version: typeof json.version === 'string' ? json.version : '0.0.0',
    directory,
    manifest: json.firstlight as Manifest,
    async load() {
      const file = entry('.');
      if (file !== undefined) return importEntry(name, directory, file);
      throw new FirstlightError('driver-import-failed', `${name} cannot be imported: it has no main entry.`, {
        file: join(directory, 'package.json'),
        remedy: 'Give "exports" a "." entry with an "import" or "default" condition.',
      });
    },
    async loadModel() {
      const file = entry('./model');
      return file === undefined ? undefined : importEntry(name, directory, file);
    },
  };
}

export function readPackageJson(directory: string): string | undefined {
  const file = `${directory}/package.json`;
  // Reading a pipe or a device might never end.
  if (!isFile(file)) return undefined;
  try {
    // Node reads UTF-8 by a much faster path. Anything else shows in the first two characters.
    const text = readFileSync(file, 'utf8');
    return text.startsWith('{') && text[1] !== '\0' ? text : decodeText(readFileSync(file));
  } catch {
    return undefined;
  }
}

/** Undefined if the folder holds no package that means to be a driver. Imports nothing. */
export function examinePackage(
  directory: string,
  folderName = basename(directory),
): FoundPackage | undefined {
  const text = readPackageJson(directory);
  // Most packages are no drivers, and need not be parsed.
  if (!text?.includes('"firstlight"')) return undefined;
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    if (!/"firstlight"\s*:\s*\{/.test(text)) return undefined;
    const fault = `package.json is not valid JSON (${diagnosisOf(error).message}).`;
    return {
      name: folderName,
      directory,
      compatibles: [],
      problem: badManifest(folderName, directory, fault),
    };
  }
  if (!isJsonObject(json) || json.firstlight === undefined) return undefined;

  const name = typeof json.name === 'string' && json.name !== '' ? json.name : folderName;
  const fault = findManifestFault(json.firstlight);
  if (fault === undefined) return toDriverPackage(name, directory, json);
  const api = isJsonObject(json.firstlight) ? json.firstlight.api : undefined;
  const problem =
    typeof api === 'number' && api !== API_VERSION
      ? apiMismatch(name, directory, api)
      : badManifest(name, directory, fault);
  return { name, directory, compatibles: salvageCompatibles(json.firstlight), problem };
}

export function notADriver(path: string, reason: string): FirstlightError {
  return new FirstlightError('not-a-driver', `${path} is not a driver package: ${reason}.`, {
    file: path,
    remedy:
      'Name a folder whose package.json has a "firstlight" field; "firstlight create-driver" writes one.',
  });
}

/** Reads and checks the package in `directory`, importing nothing. Throws if it is not a usable driver. */
export function readDriverPackage(directory: string): DriverPackage {
  const found = examinePackage(resolve(directory));
  if (!found) {
    const hasJson = isFile(join(directory, 'package.json'));
    throw notADriver(
      directory,
      hasJson ? 'its package.json has no "firstlight" field' : 'it has no package.json',
    );
  }
  if (!isUsable(found)) throw errorFrom(found.problem);
  return found;
}
