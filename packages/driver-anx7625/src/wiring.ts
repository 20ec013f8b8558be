import { badProperty, type DtNode, type Endpoint, endpointOf, endpointsOf } from '@firstlight/core';

const PARALLEL_RGB = 7;
const MAX_SWING_BYTES = 20;

/** The endpoint that leads to a fitted device, or else the port's first. */
function endpointAt(node: DtNode, port: number): Endpoint | undefined {
  const endpoints = endpointsOf(node).filter((endpoint) => endpoint.port === port);
  return endpoints.find(({ remote }) => remote?.available) ?? endpoints[0];
}

/** Undefined where the input is parallel RGB. */
export function readDsiLanes(node: DtNode): number | undefined {
  const input = endpointAt(node, 0)?.node;
  if (input?.u32('bus-type') === PARALLEL_RGB) return undefined;
  if (!input?.has('data-lanes')) return 4;
  const lanes = input.u32s('data-lanes')?.length ?? 0;
  if (lanes < 1 || lanes > 4)
    throw badProperty(input, 'data-lanes', 'a list of 1 to 4', `a list of ${lanes} lanes`);
  return lanes;
}

export function readSwing(node: DtNode, lane: 0 | 1): Uint8Array {
  const property = `analogix,lane${lane}-swing`;
  const bytes = node.bytes(property);
  if (bytes && (bytes.length < 1 || bytes.length > MAX_SWING_BYTES))
    throw badProperty(
      node,
      property,
      `1 to ${MAX_SWING_BYTES} bytes, after /bits/ 8`,
      `${bytes.length} bytes`,
    );
  return bytes ?? new Uint8Array();
}

export function leadsToSocket(node: DtNode): boolean {
  const remote = endpointAt(node, 1)?.remote;
  return (remote && endpointOf(remote)?.device.compatible.includes('dp-connector')) ?? false;
}
