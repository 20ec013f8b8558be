import type { DtNode } from '@firstlight/devicetree';
import type { DeviceManifest } from '../../contracts/manifest.js';
import type { DriverSet } from '../loader/drivers.js';
import { lineNameOf, linePropertyOf } from '../wiring/lines.js';

/** What a node's driver says that it reads. */
export type Reading = Pick<DeviceManifest, 'pins' | 'properties' | 'supplyMillivolts'>;

const BUILT_IN = new Map<string, Reading>([
  ['regulator-fixed', { pins: { '': {} }, properties: ['vin-supply'] }],
  ['pwm-backlight', { pins: { enable: {} }, properties: ['power-supply', 'pwms'] }],
  ['gpio-backlight', { pins: { '': {} }, properties: [] }],
]);

/** Firstlight has drivers of its own for these, and leaves any other regulator or backlight to the kernel. */
export const BUILT_IN_COMPATIBLES = [...BUILT_IN.keys()];

export function readingOf(node: DtNode, drivers: DriverSet): Reading {
  for (const compatible of node.compatible) {
    const builtIn = BUILT_IN.get(compatible);
    if (builtIn) return builtIn;
  }
  return drivers.match(node).device ?? {};
}

/** The properties of the node itself, lines included. */
export function propertiesRead({ pins = {}, properties = [] }: Reading): string[] {
  return [...new Set([...properties, ...Object.keys(pins).map(linePropertyOf)])];
}

/** Whether what the manifest does not list is certainly not read. */
export function isComplete({ pins }: Reading): boolean {
  return pins !== undefined;
}

function kindOf(property: string): 'line' | 'supply' | undefined {
  return lineNameOf(property) !== undefined ? 'line' : property.endsWith('-supply') ? 'supply' : undefined;
}

/**
 * Whether it is known that the driver does not read the property. `check-driver` holds a list of properties to
 * the driver's needs, so one that names a line names them all, and likewise for supplies.
 */
export function isUnread(reading: Reading, property: string): boolean {
  const kind = kindOf(property);
  const isKnown = isComplete(reading) || (kind && reading.properties?.some((read) => kindOf(read) === kind));
  if (!isKnown) return false;
  const line = lineNameOf(property);
  return !propertiesRead(reading).some((read) =>
    line === undefined ? read === property : lineNameOf(read) === line,
  );
}

/** Whether the driver uses this entry of a GPIO property, as far as is known. */
export function isLineUsed(
  reading: Reading,
  line: { name: string; index: number; property: string },
): boolean {
  if (isUnread(reading, line.property)) return false;
  return line.index < (entriesRead(reading, line.name) ?? Infinity);
}

export function entriesRead({ pins }: Reading, name: string): number | undefined {
  return pins && Object.hasOwn(pins, name) ? (pins[name]?.count ?? 1) : undefined;
}
