import { type DtNode, endpointOf } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { connect, type End } from './graph.js';

const property = 'remote-endpoint';

/** The endpoint that this one points at, if that points back. */
function partnerOf(node: DtNode): DtNode | undefined {
  const target = node.reference(property);
  return target !== node && target?.reference(property) === node ? target : undefined;
}

function dangling(node: DtNode, target: DtNode | undefined, peer: DtNode | undefined): Diagnosis {
  // A label on the port instead of its endpoint leaves no doubt about the link, if the peer points back.
  const isNearMiss = target !== undefined && peer?.path.startsWith(`${target.path}/`) === true;
  return diagnose(
    'endpoint-dangling',
    `remote-endpoint points at ${target ? `${target.path}, which is not an endpoint` : 'no node'}.`,
    {
      node,
      property,
      severity: isNearMiss ? 'warning' : undefined,
      remedy: `Point it at ${peer ? `${peer.path}, which points here` : 'the endpoint at the other end of the link'}.`,
    },
  );
}

function mismatch(node: DtNode, target: DtNode, seen: string, peer: DtNode | undefined): Diagnosis {
  return diagnose('endpoint-mismatch', `remote-endpoint points at ${target.path}, but ${seen}.`, {
    node,
    property,
    expected: peer?.path,
    seen: peer && target.path,
    remedy: 'Make the two endpoints of each link point at each other, and at nothing else.',
  });
}

function oneWay(node: DtNode, peer: DtNode): Diagnosis {
  return diagnose('endpoint-one-way', `${peer.path} points at this endpoint, which does not point back.`, {
    node,
    severity: 'warning',
    remedy: `The link is followed all the same. To complete it, add a remote-endpoint to ${peer.path} here.`,
  });
}

function faultOf(node: DtNode, peer: DtNode | undefined): Diagnosis | undefined {
  if (!node.has(property)) return peer && oneWay(node, peer);
  const target = node.reference(property);
  if (!target || !endpointOf(target)) return dangling(node, target, peer);
  if (target === node) return mismatch(node, target, 'that is this endpoint itself', peer);
  const partner = partnerOf(target);
  if (partner === node) return undefined;
  if (peer) return mismatch(node, target, `it is ${peer.path} that points here`, peer);
  return partner && mismatch(node, target, `that is linked with ${partner.path}`, undefined);
}

/**
 * Joins the endpoints that point at each other, or of which one points at the other, and marks the faults.
 * Two that point at each other are never disturbed by a third.
 */
export function joinEndpoints(ends: ReadonlyMap<DtNode, End>): void {
  const peers = new Map<DtNode, DtNode>();
  const joined = new Set<DtNode>();
  for (const [node, end] of ends) {
    const target = node.reference(property);
    const far = target && ends.get(target);
    if (!far || target === node || joined.has(node)) continue;
    const back = target.reference(property);
    if (back === node) joined.add(target);
    else if (partnerOf(target)) continue;
    // What a disabled device points at is a leftover, and no claim on that endpoint.
    else if (!end.part.node.enabled && back) continue;
    else peers.set(target, node);
    connect(end, far);
  }
  for (const [node, end] of ends) {
    if (!joined.has(node)) end.fault = faultOf(node, peers.get(node));
  }
}
