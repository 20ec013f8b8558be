import type { DtNode, OutputPlan } from '@firstlight/core';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';

/** One place where the SoC's part of the tree names the chain. */
export interface Feed {
  readonly node: DtNode;
  readonly property: string;
  /** The port of the chain's first chip that it leads to; absent for a plain phandle. */
  readonly port?: DtNode;
}

export const PIXEL_ORDERS = ['dual-lvds-odd-pixels', 'dual-lvds-even-pixels'];
const LINK_PROPERTY = /^(?:[\w-]+,)?(?:(?:next-)?bridge|panel|lcd|display|connector)$/;

/** The two links of a dual-link panel are two feeds. */
export function feedsOf({ source, sourceEndpoint, chain }: OutputPlan): Feed[] {
  const first = chain[0]?.node;
  if (!source || !first) return [];
  if (!sourceEndpoint) {
    return source.propertyNames
      .filter((property) => LINK_PROPERTY.test(property) && source.reference(property) === first)
      .map((property) => ({ node: source, property }));
  }
  const property = 'remote-endpoint';
  const dual = endpointsOf(first).flatMap(({ portNode, remote }) =>
    remote && PIXEL_ORDERS.some((order) => portNode.has(order)) && !isInChain(remote)
      ? [{ node: remote, property, port: portNode }]
      : [],
  );
  function isInChain(endpoint: DtNode): boolean {
    return chain.some(({ node }) => node === endpointOf(endpoint)?.device);
  }
  if (dual.length === 2 && dual.some(({ node }) => node === sourceEndpoint)) return dual;
  return [{ node: sourceEndpoint, property, port: chain[0]?.inputEndpoint?.parent ?? first }];
}

export function isOnAddon(node: DtNode, { chain }: OutputPlan): boolean {
  return chain.some((each) => each.device?.hotPluggable && node.path.startsWith(`${each.node.path}/`));
}

export function hasSecondDsiHost({ source, chain: [first] }: OutputPlan): boolean {
  return (first ? endpointsOf(first.node) : []).some(({ remote }) => {
    const device = remote && endpointOf(remote)?.device;
    const isTwin = device?.compatible.some((name) => source?.compatible.includes(name)) === true;
    return isTwin && device !== source && device.available;
  });
}

export const NO_FEED = {
  why: 'no endpoint or phandle of the SoC names the chain, so there is nothing to point at a stand-in',
};
