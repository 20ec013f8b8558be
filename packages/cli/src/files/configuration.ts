import { accessSync, constants, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type ControlValue, readConfiguration } from '@firstlight/core';
import { decodeText } from '@firstlight/devicetree';
import { cannotWrite, writeWhole } from './write.js';

export type DeviceOptions = ReadonlyMap<string, Readonly<Record<string, ControlValue>>>;

interface ConfigurationJson {
  readonly devices?: Readonly<Record<string, object>>;
}

const FRESH = '{\n  "version": 1\n}\n';

/** Where the same command will find it next time. A service runs in "/". */
export function newConfigurationFile(): string {
  return join(process.cwd() === '/' ? '/etc/firstlight' : process.cwd(), 'firstlight.config.json');
}

/** The file as it is now, which may have been edited since the start. One that has become wrong is left alone. */
function currentBytes(file: string): Buffer {
  const exists = existsSync(file);
  if (exists) readConfiguration(file);
  try {
    if (exists) accessSync(file, constants.W_OK);
    else mkdirSync(dirname(file), { recursive: true });
    return exists ? readFileSync(file) : Buffer.from(FRESH);
  } catch (error) {
    throw cannotWrite(file, error);
  }
}

/** Adds options under their nodes' paths. All else stays, and so do the indentation and the kind of line end. */
export function saveOptions(file: string, options: DeviceOptions): void {
  const bytes = currentBytes(file);
  const text = decodeText(bytes);
  const json = JSON.parse(text) as ConfigurationJson;
  const devices = { ...json.devices };
  for (const [path, values] of options) devices[path] = { ...devices[path], ...values };
  const lines = `${JSON.stringify({ ...json, devices }, undefined, /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2)}\n`;
  writeWhole(file, bytes.includes('\r') ? lines.replaceAll('\n', '\r\n') : lines);
}
