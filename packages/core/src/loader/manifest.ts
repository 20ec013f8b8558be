import { API_VERSION, type DeviceManifest } from '../contracts/manifest.js';
import type { ConnectorType } from '../contracts/video.js';
import { describeJson, isJsonObject, type JsonObject } from '../text/json.js';
import { closestName, didYouMean } from '../text/suggest.js';

/** Says what is wrong with the value found at `where`, if anything. */
type Check = (value: unknown, where: string) => string | undefined;

function wanting(wanted: string, fits: (value: unknown) => boolean): Check {
  return (value, where) =>
    fits(value) ? undefined : `${where} must be ${wanted}, but is ${describeJson(value)}.`;
}

function oneOf(choices: readonly string[]): Check {
  return (value, where) => {
    if (choices.includes(value as string)) return undefined;
    const hint = typeof value === 'string' ? didYouMean(value, choices) : '';
    return `${where} must be one of ${choices.join(', ')}, but is ${describeJson(value)}.${hint}`;
  };
}

function listOf(item: Check, leastLength = 0): Check {
  return (value, where) => {
    if (!Array.isArray(value) || value.length < leastLength) {
      return `${where} must be a list${leastLength > 0 ? ' with at least one entry' : ''}, but is ${describeJson(value)}.`;
    }
    for (let index = 0; index < value.length; index++) {
      const fault = item(value[index], `${where}[${index}]`);
      if (fault) return fault;
    }
    return undefined;
  };
}

/** Unknown keys may come from a later release and are let through, unless they look like a slip. */
function objectOf(fields: Readonly<Record<string, Check>>, required: readonly string[]): Check {
  const known = Object.keys(fields);
  return (value, where) => {
    if (!isJsonObject(value)) return `${where} must be an object, but is ${describeJson(value)}.`;
    for (const key of Object.keys(value)) {
      const meant = known.includes(key) ? undefined : closestName(key, known);
      if (meant) return `${where} has an unknown key "${key}". Did you mean "${meant}"?`;
    }
    for (const key of known) {
      if (value[key] === undefined && !required.includes(key)) continue;
      const fault = fields[key]?.(value[key], `${where}.${key}`);
      if (fault) return fault;
    }
    return undefined;
  };
}

const CONNECTOR_TYPES: readonly ConnectorType[] = [
  'HDMI-A',
  'HDMI-B',
  'DVI-D',
  'DVI-A',
  'DVI-I',
  'VGA',
  'DP',
  'eDP',
  'SVIDEO',
  'Composite',
  'DPI',
  'LVDS',
  'DSI',
  'Unknown',
];

const word = wanting('a text without spaces', (value) => typeof value === 'string' && /^\S+$/.test(value));
const ports = listOf(wanting('a port number', (value) => Number.isInteger(value) && (value as number) >= 0));

const DEVICE_FIELDS: Record<keyof DeviceManifest, Check> = {
  compatible: listOf(word, 1),
  role: oneOf(['bridge', 'panel', 'connector', 'device']),
  export: word,
  bus: oneOf(['i2c', 'spi', 'dsi']),
  inputPorts: ports,
  outputPorts: ports,
  connectorType: oneOf(CONNECTOR_TYPES),
  panelType: oneOf(CONNECTOR_TYPES),
  provides: listOf(oneOf(['dsi-host', 'backlight', 'nvmem', 'firmware'])),
  graphNode: word,
  hotPluggable: wanting('true or false', (value) => typeof value === 'boolean'),
  properties: listOf(word),
};

const checkShape = objectOf(
  {
    api: wanting(String(API_VERSION), (value) => value === API_VERSION),
    devices: listOf(objectOf(DEVICE_FIELDS, ['compatible', 'role']), 1),
  },
  ['api', 'devices'],
);

export function inputPortsOf(device: DeviceManifest): readonly number[] {
  return device.inputPorts ?? [0];
}

export function outputPortsOf(device: DeviceManifest): readonly number[] {
  return device.outputPorts ?? (device.role === 'bridge' ? [1] : []);
}

function findContradiction(devices: readonly DeviceManifest[]): string | undefined {
  const listed = new Set<string>();
  for (const [index, device] of devices.entries()) {
    const port = outputPortsOf(device).find((output) => inputPortsOf(device).includes(output));
    if (port !== undefined) {
      return `firstlight.devices[${index}] makes port ${port} both an input and an output; give both "inputPorts" and "outputPorts".`;
    }
    for (const compatible of device.compatible) {
      if (listed.has(compatible)) return `firstlight.devices lists "${compatible}" twice.`;
      listed.add(compatible);
    }
  }
  return undefined;
}

/** The first fault in a package's `firstlight` field, as a sentence. */
export function findManifestFault(field: unknown): string | undefined {
  return (
    checkShape(field, 'firstlight') ?? findContradiction((field as JsonObject).devices as DeviceManifest[])
  );
}

/** What a faulty manifest seems to claim, so that the outputs which need it can name the package. */
export function salvageCompatibles(field: unknown): string[] {
  if (!isJsonObject(field)) return [];
  return [field, field.devices]
    .flat()
    .flatMap((device) => (isJsonObject(device) ? [device.compatible, device.compatibles].flat() : []))
    .filter((compatible) => typeof compatible === 'string');
}
