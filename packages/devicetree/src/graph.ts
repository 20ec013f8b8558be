import type { DtNode } from './tree/node.js';

/** One end of a link in the port graph. */
export interface Endpoint {
  readonly node: DtNode;
  /** The port it belongs to; for a bare endpoint, the device itself. */
  readonly portNode: DtNode;
  /** The port's `reg`, else its unit address, else 0. */
  readonly port: number;
  /** The endpoint's own number on that port, found likewise. */
  readonly index: number;
  readonly device: DtNode;
  /** What its `remote-endpoint` points at, which may be any node or none. */
  readonly remote: DtNode | undefined;
}

const PORT_GROUP = /^(?:in-|out-)?ports(?:@|$)/;
const PORT = /^port(?:@|-\d|$)/;
const ENDPOINT = /^endpoint(?:[@-]|$)/;

function numberOf(node: DtNode): number {
  return node.u32('reg') ?? parseInt(/@([0-9a-f]{1,8})$/i.exec(node.name)?.[1] ?? '0', 16);
}

/** Describes an endpoint node; gives nothing for any other node. Its status is not looked at. */
export function endpointOf(node: DtNode): Endpoint | undefined {
  const portNode = node.parent;
  if (!portNode) return undefined;
  const owner = PORT.test(portNode.name) ? portNode.parent : undefined;
  // Some boards name their endpoints freely. The ports of a network switch have other children.
  if (!ENDPOINT.test(node.name) && !(owner && node.has('remote-endpoint'))) return undefined;
  const holder = owner ?? portNode;
  return {
    node,
    portNode,
    port: owner ? numberOf(portNode) : 0,
    index: numberOf(node),
    device: PORT_GROUP.test(holder.name) ? (holder.parent ?? holder) : holder,
    remote: node.reference('remote-endpoint'),
  };
}

/**
 * The endpoints of a device, by port and index, whatever their status: those under `port`, `port@N`,
 * `ports`, `in-ports` and `out-ports`, and bare ones.
 */
export function endpointsOf(device: DtNode): Endpoint[] {
  const endpoints: Endpoint[] = [];
  const collect = (node: DtNode): void => {
    const endpoint = endpointOf(node);
    if (endpoint?.device === device) endpoints.push(endpoint);
  };
  const collectPort = (node: DtNode): void => {
    if (PORT.test(node.name)) node.children.forEach(collect);
    else collect(node);
  };
  for (const child of device.children) {
    if (PORT_GROUP.test(child.name)) child.children.forEach(collectPort);
    else collectPort(child);
  }
  return endpoints.sort((a, b) => a.port - b.port || a.index - b.index);
}
