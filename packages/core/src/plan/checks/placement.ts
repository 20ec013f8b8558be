import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { DeviceManifest } from '../../contracts/manifest.js';
import { TIMING } from '../../text/property-names.js';
import { lineNameOf } from '../wiring/lines.js';
import type { Part } from '../topology/graph.js';
import { isComplete, propertiesRead } from './reading.js';

/** The homes that the general bindings give to properties which turn up on a chip's own node. */
const HOMES = new Map(
  Object.entries({
    'on an endpoint': ['data-lanes', 'data-lines', 'bus-width', 'pclk-sample', 'remote-endpoint'],
    'on the backlight': ['brightness-levels', 'default-brightness-level'],
    'on a regulator-fixed': ['enable-active-high', 'startup-delay-us'],
  }).flatMap(([home, properties]) => properties.map((property) => [property, home] as const)),
);

/** Says where a property on `holder` is read instead; undefined if it is in place, or if that is not known. */
type HomeOf = (property: string) => string | undefined;

function misplacedOn(holder: DtNode | undefined, homeOf: HomeOf): Diagnosis[] {
  return (holder?.propertyNames ?? []).flatMap((property) => {
    const home = homeOf(property);
    if (home === undefined) return [];
    return diagnose('misplaced-property', `"${property}" has no effect here. It is read ${home}.`, {
      node: holder,
      property,
      severity: 'warning',
      remedy: 'Move it there, or delete it if the display works as it is.',
    });
  });
}

function portsThatRead({ endpointProperties = {} }: DeviceManifest, property: string): number[] {
  return Object.keys(endpointProperties)
    .filter((port) => endpointProperties[port]?.includes(property))
    .map(Number);
}

/** That no property which the driver or a general binding reads stands on a neighbour of the right node. */
export function checkPlacement({ node, kind, match: { device }, ends }: Part): Diagnosis[] {
  if (!device) return [];
  const read = propertiesRead(device);
  const timing = node.child('panel-timing');
  const inTiming: HomeOf = (property) => {
    // A bridge may have a clock-frequency or sync polarities of its own.
    if (kind !== 'panel' || !TIMING.includes(property) || read.includes(property)) return undefined;
    if (portsThatRead(device, property).length > 0) return undefined;
    if (timing) return `in ${timing.path}`;
    return isComplete(device) ? 'only in a panel-timing node, which this panel lacks' : undefined;
  };
  const onEndpoint: HomeOf = (property) => {
    const ports = read.includes(property) ? [] : portsThatRead(device, property);
    return ports.length === 0 ? undefined : `on the endpoint of port@${ports.join(' or port@')}`;
  };
  const onNode: HomeOf = (property) =>
    read.includes(property) && !node.has(property) ? `on ${node.path} itself` : undefined;
  const elsewhere: HomeOf = (property) =>
    isComplete(device) && !read.includes(property) ? HOMES.get(property) : undefined;

  // The first manifests listed the properties of endpoints with those of the node.
  const isOfNode = (property: string): boolean =>
    isComplete(device) || lineNameOf(property) !== undefined || property.endsWith('-supply');
  const aboveEndpoint: HomeOf = (property) => (isOfNode(property) ? onNode(property) : undefined);
  const readAt = (port: number, property: string): boolean => portsThatRead(device, property).includes(port);
  const inPlace = new Set(
    ends.flatMap(({ endpoint, port }) => endpoint?.propertyNames.filter((name) => readAt(port, name)) ?? []),
  );
  const ports = new Set(ends.map(({ endpoint }) => endpoint?.parent).filter((port) => port !== node));
  return [
    misplacedOn(node, (name) => inTiming(name) ?? onEndpoint(name) ?? elsewhere(name)),
    misplacedOn(timing, (name) => (TIMING.includes(name) ? undefined : aboveEndpoint(name))),
    ...[...ports].map((port) => misplacedOn(port, (name) => onEndpoint(name) ?? aboveEndpoint(name))),
    ...ends.map(({ endpoint }) =>
      misplacedOn(endpoint, (name) => {
        // Both ends of a link often state what they agree on, and the kernel's source may read either.
        if (inPlace.has(name) || timing?.has(name)) return undefined;
        return inTiming(name) ?? onEndpoint(name) ?? aboveEndpoint(name);
      }),
    ),
  ].flat();
}
