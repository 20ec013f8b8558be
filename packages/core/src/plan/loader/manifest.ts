import type { DtNode } from '@firstlight/devicetree';
import { API_VERSION, type DeviceManifest, type Manifest } from '../../contracts/manifest.js';
import type { ConnectorType } from '../../contracts/video.js';
import { isJsonObject } from '../../text/json.js';
import {
  all,
  among,
  anything,
  dictionary,
  fields,
  list,
  optional,
  type Rule,
  rule,
  text,
  trueOrFalse,
  whole,
} from '../../text/shape.js';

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
  'SPI',
  'Unknown',
];

const NODE_KINDS = ['with-port', 'without-port'] as const;

const word = text(/^[^ ]+$/, 'a text without spaces');
const ports = optional(list(rule('a port number', (value) => Number.isInteger(value) && Number(value) >= 0)));

const DEVICE_FIELDS: Record<Exclude<keyof DeviceManifest, keyof typeof CHIP_FACTS>, Rule> = {
  compatible: list(word, 1),
  role: among(['bridge', 'panel', 'connector', 'device']),
  export: optional(word),
  bus: optional(among(['i2c', 'spi', 'dsi'])),
  nodes: optional(among(NODE_KINDS)),
  addressOffsets: optional(list(whole(-0x7f, 0x7f))),
  fixedAddresses: optional(list(whole(0, 0x7f))),
  inputPorts: ports,
  outputPorts: ports,
  connectorType: optional(among(CONNECTOR_TYPES)),
  panelType: optional(among(CONNECTOR_TYPES)),
  provides: optional(
    list(among(['dsi-host', 'backlight', 'nvmem', 'firmware', 'aux', 'gpio', 'pwm', 'supply', 'pixels'])),
  ),
  graphNode: optional(word),
  hotPluggable: optional(trueOrFalse),
  properties: optional(list(word)),
};

const byPort = (item: Rule): Rule => optional(dictionary(text(/^\d+$/, 'a port number'), item));

/** What only the checks of a tree read. */
const CHIP_FACTS = {
  addresses: optional(list(whole(0, 0x7f), 1)),
  pins: optional(
    dictionary(
      anything,
      fields({ active: optional(among(['high', 'low'])), count: optional(whole(1)) }, 'slips'),
    ),
  ),
  lanes: byPort(list(whole(1), 1)),
  busWidths: byPort(list(whole(1), 1)),
  dualLinkPorts: optional(
    all(
      ports,
      rule('two ports, or none', (value) => [0, 2].includes((value as unknown[]).length)),
    ),
  ),
  sharesDcLine: optional(trueOrFalse),
  maxSpiHz: optional(whole(1)),
  supplyMillivolts: optional(dictionary(word, list(whole(1), 1))),
  endpointProperties: byPort(list(word)),
  replacedProperties: optional(dictionary(word, text(/\S/, 'a text'))),
  controllerCompatibles: optional(list(word)),
} satisfies Partial<Record<keyof DeviceManifest, Rule>>;

// Unknown keys may come from a later release. One that resembles a chip fact, as "address" does, may be the
// writer's own from before there were any, and must not cost the package its use.
const checkShape = fields(
  {
    api: rule(String(API_VERSION), (value) => value === API_VERSION),
    devices: list(all(fields(DEVICE_FIELDS, 'slips'), fields(CHIP_FACTS, 'no-key')), 1),
  },
  'slips',
);

export function inputPortsOf(device: DeviceManifest): readonly number[] {
  return device.inputPorts ?? [0];
}

export function outputPortsOf(device: DeviceManifest): readonly number[] {
  return device.outputPorts ?? (device.role === 'bridge' ? [1] : []);
}

export function hasPort(node: DtNode): boolean {
  return node.children.some(({ name }) => /^ports?(?:@|$)/.test(name));
}

/** Whether an entry that lists one of the node's compatibles is meant for such a node. */
export function isFor(device: DeviceManifest | undefined, node: DtNode): boolean {
  return device?.nodes === undefined || (device.nodes === 'with-port') === hasPort(node);
}

function findContradiction(devices: readonly DeviceManifest[]): string | undefined {
  const twoWay = devices.findIndex((device) =>
    outputPortsOf(device).some((port) => inputPortsOf(device).includes(port)),
  );
  if (twoWay >= 0) {
    return `firstlight.devices[${twoWay}] makes one port both an input and an output; give both "inputPorts" and "outputPorts".`;
  }
  for (const kind of NODE_KINDS) {
    const listed = devices.flatMap(({ compatible, nodes = kind }) => (nodes === kind ? compatible : []));
    const distinct = new Set(listed);
    const twice = listed.find((compatible) => !distinct.delete(compatible));
    if (twice !== undefined) return `firstlight.devices lists "${twice}" twice.`;
  }
  return undefined;
}

/** The first fault in a package's `firstlight` field, as a sentence. */
export function findManifestFault(field: unknown): string | undefined {
  return checkShape(field, 'firstlight') ?? findContradiction((field as Manifest).devices);
}

/** What a faulty manifest seems to claim, so that the outputs which need it can name the package. */
export function salvageCompatibles(field: unknown): string[] {
  if (!isJsonObject(field)) return [];
  return [field, field.devices]
    .flat()
    .flatMap((device) => (isJsonObject(device) ? [device.compatible, device.compatibles].flat() : []))
    .filter((compatible) => typeof compatible === 'string');
}
