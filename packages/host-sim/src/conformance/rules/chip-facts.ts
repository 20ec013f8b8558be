import type { DeviceManifest } from '@firstlight/core';
import type { Life } from '../observe/record.js';

type Fault = readonly [message: string, remedy: string];

const BUS_OF_KEY = [
  ['addresses', 'i2c'],
  ['maxSpiHz', 'spi'],
] as const;
const KEYS_BY_PORT = ['lanes', 'busWidths', 'endpointProperties'] as const;

function pinFaults(pins: NonNullable<DeviceManifest['pins']>, needs: readonly string[]): string[] {
  const counts = new Map<string, number>();
  for (const [kind = '', name = '', index = '0'] of needs.map((need) => need.split(':')))
    if (kind.startsWith('gpio')) counts.set(name, Math.max(counts.get(name) ?? 0, Number(index) + 1));
  const listed = new Map(Object.entries(pins).map(([name, { count = 1 }]) => [name, count]));
  return [...new Set([...counts.keys(), ...listed.keys()])].flatMap((name) => {
    const [needed, count] = [counts.get(name), listed.get(name)];
    if (count === undefined) return `the driver needs the line "${name}", which "pins" lacks`;
    if (needed === undefined) return `"pins" has "${name}", which the driver does not need`;
    return count === needed ? [] : `"pins" counts ${count} of "${name}", and the driver needs ${needed}`;
  });
}

/** Where what a manifest says of the chip disagrees with the driver's needs, or with the rest of it. */
export function factFaults(device: DeviceManifest, needs: readonly string[]): Fault[] {
  const { pins, inputPorts = [0], outputPorts = [1], dualLinkPorts = [], supplyMillivolts = {} } = device;
  const ports = [...inputPorts, ...outputPorts, ...dualLinkPorts];
  const supplies = needs.flatMap((need) => /^supply:([^:]*)/.exec(need)?.[1]?.split('|') ?? []);
  return [
    ...(pins ? pinFaults(pins, needs) : []).map((fault): Fault => [
      fault,
      'List in "pins" exactly the lines that the driver needs.',
    ]),
    ...BUS_OF_KEY.filter(([key, bus]) => device[key] !== undefined && device.bus !== bus).map(
      ([key, bus]): Fault => [`it has "${key}", but "bus" is not "${bus}"`, `Remove "${key}".`],
    ),
    ...KEYS_BY_PORT.flatMap((key) =>
      Object.keys(device[key] ?? {})
        .filter((port) => !ports.includes(Number(port)))
        .map((port): Fault => [
          `"${key}" names port ${port}, which the chip does not have`,
          'Correct the number, or list the port.',
        ]),
    ),
    ...Object.keys(supplyMillivolts)
      .filter((name) => !supplies.includes(name))
      .map((name): Fault => [
        `"supplyMillivolts" has "${name}", which the driver does not need`,
        'Name it as the need does.',
      ]),
  ];
}

/** Where it disagrees with what the driver has asked of its bus. */
export function useFaults(
  { inputPorts = [0], lanes, maxSpiHz = Infinity }: DeviceManifest,
  { dsiLanes, spiHz = 0 }: Life,
): Fault[] {
  const faults: Fault[] = [];
  const allowed = inputPorts.flatMap((port) => lanes?.[port] ?? []);
  if (dsiLanes !== undefined && allowed.length > 0 && !allowed.includes(dsiLanes))
    faults.push([
      `the driver attaches with ${dsiLanes} lanes, and "lanes" allows ${allowed.join(', ')}`,
      'Correct one of the two.',
    ]);
  if (spiHz > maxSpiHz)
    faults.push([`the driver allows ${spiHz} Hz on SPI, above "maxSpiHz"`, 'Correct one of the two.']);
  return faults;
}
