import { API_VERSION, type DeviceManifest, type Manifest } from '../../contracts/manifest.js';
import type { ConnectorType } from '../../contracts/video.js';
import { describeJson, isJsonObject } from '../../text/json.js';
import { didYouMean } from '../../text/suggest.js';

/** Says what is wrong with a value, if anything, in words that follow the value's place in the manifest. */
type Check = (value: unknown) => string | undefined;

function mustBe(wanted: string, value: unknown): string {
  return ` must be ${wanted}, but is ${describeJson(value)}.`;
}

function oneOf(choices: readonly string[]): Check {
  return (value) => {
    if (choices.includes(value as string)) return undefined;
    const hint = typeof value === 'string' ? didYouMean(value, choices) : '';
    return mustBe(`one of ${choices.join(', ')}`, value) + hint;
  };
}

function listOf(item: Check, leastLength = 0): Check {
  return (value) => {
    if (!Array.isArray(value) || value.length < leastLength) {
      return mustBe(leastLength > 0 ? 'a list with at least one entry' : 'a list', value);
    }
    const index = value.findIndex(item);
    return index < 0 ? undefined : `[${index}]${item(value[index]) ?? ''}`;
  };
}

/** Unknown keys may come from a later release and are let through, unless they look like a slip. */
function objectOf(fields: Readonly<Record<string, Check>>, required: readonly string[]): Check {
  return (value) => {
    if (!isJsonObject(value)) return mustBe('an object', value);
    for (const key of Object.keys(value).concat(required.filter((name) => !(name in value)))) {
      if (Object.hasOwn(fields, key)) {
        const fault = fields[key]?.(value[key]);
        if (fault) return `.${key}${fault}`;
      } else {
        const hint = didYouMean(key, Object.keys(fields));
        if (hint) return ` has an unknown key "${key}".${hint}`;
      }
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

const word: Check = (value) =>
  typeof value === 'string' && value !== '' && !value.includes(' ')
    ? undefined
    : mustBe('a text without spaces', value);
const counting =
  (wanted: string): Check =>
  (value) =>
    Number.isInteger(value) && (value as number) >= 0 ? undefined : mustBe(wanted, value);
const ports = listOf(counting('a port number'));

const DEVICE_FIELDS: Record<keyof DeviceManifest, Check> = {
  compatible: listOf(word, 1),
  role: oneOf(['bridge', 'panel', 'connector', 'device']),
  export: word,
  bus: oneOf(['i2c', 'spi', 'dsi']),
  addressOffsets: listOf(counting('a whole number from 0')),
  inputPorts: ports,
  outputPorts: ports,
  connectorType: oneOf(CONNECTOR_TYPES),
  panelType: oneOf(CONNECTOR_TYPES),
  provides: listOf(oneOf(['dsi-host', 'backlight', 'nvmem', 'firmware'])),
  graphNode: word,
  hotPluggable: (value) => (typeof value === 'boolean' ? undefined : mustBe('true or false', value)),
  properties: listOf(word),
};

const checkShape = objectOf(
  {
    api: (value) => (value === API_VERSION ? undefined : mustBe(String(API_VERSION), value)),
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
  const twoWay = devices.findIndex((device) =>
    outputPortsOf(device).some((port) => inputPortsOf(device).includes(port)),
  );
  if (twoWay >= 0) {
    return `.devices[${twoWay}] makes one port both an input and an output; give both "inputPorts" and "outputPorts".`;
  }
  const listed = devices.flatMap(({ compatible }) => compatible);
  const distinct = new Set(listed);
  if (distinct.size === listed.length) return undefined;
  return `.devices lists "${listed.find((compatible) => !distinct.delete(compatible)) ?? ''}" twice.`;
}

/** The first fault in a package's `firstlight` field, as a sentence. */
export function findManifestFault(field: unknown): string | undefined {
  const fault = checkShape(field) ?? findContradiction((field as Manifest).devices);
  return fault && `firstlight${fault}`;
}

/** What a faulty manifest seems to claim, so that the outputs which need it can name the package. */
export function salvageCompatibles(field: unknown): string[] {
  if (!isJsonObject(field)) return [];
  return [field, field.devices]
    .flat()
    .flatMap((device) => (isJsonObject(device) ? [device.compatible, device.compatibles].flat() : []))
    .filter((compatible) => typeof compatible === 'string');
}
