import { type DtNode, endpointOf } from '@firstlight/devicetree';
import type { DriverSet } from '../loader/drivers.js';
import { inputPortsOf } from '../loader/manifest.js';
import { joinEndpoints } from './endpoints.js';
import type { End, Part, Wire } from './graph.js';
import { isNamedLikePanel, lookOf, purposeOf } from './hints.js';
import { hasOwnPins, isKeptByKernel, isOnControlBus } from './kernel.js';
import type { Survey } from './survey.js';

/** Sockets that carry more than video, and the switch in front of a capture block. */
const FOREIGN = /^(?:usb-\w+-connector|pcie-.*-connector|video-mux)$/;

/** A device that only feeds known inputs, starting at its port 0, has no input: it makes the picture. */
function isControllerWithoutReg({ node, wires }: Part): boolean {
  const feedsInput = ({ far }: Wire): boolean =>
    far.part.match.device !== undefined && inputPortsOf(far.part.match.device).includes(far.port);
  return (
    wires.some(({ near }) => near.port === 0) &&
    wires.every(feedsInput) &&
    !isOnControlBus(node) &&
    !hasOwnPins(node)
  );
}

function classify(part: Part): void {
  const { node, match, wires } = part;
  const role = match.device?.role;
  const neighbours = wires.map(({ far }) => far.part.node);
  if (role !== undefined) {
    part.kind = role === 'device' ? 'foreign' : role;
  } else if (node.compatible.some((compatible) => FOREIGN.test(compatible))) {
    part.kind = 'foreign';
  } else if (
    match.packageName === null &&
    (isKeptByKernel(node, neighbours) || isControllerWithoutReg(part))
  ) {
    part.kind = 'kernel';
    part.purpose = purposeOf(node);
  } else {
    part.look = lookOf(node);
  }
}

/** The devices that may lie on a display chain, joined by their endpoints. */
export class Parts {
  readonly #parts = new Map<DtNode, Part>();
  readonly #drivers: DriverSet;

  constructor({ endpointCandidates, chips }: Survey, drivers: DriverSet) {
    this.#drivers = drivers;
    const ends = new Map<DtNode, End>();
    for (const node of endpointCandidates) {
      const endpoint = endpointOf(node);
      if (!endpoint) continue;
      const part = this.#add(this.#ownerOf(endpoint.device));
      const end = { part, endpoint: node, port: endpoint.port, index: endpoint.index };
      part.ends.push(end);
      ends.set(node, end);
    }
    for (const node of chips) {
      const { device, compatible } = drivers.match(node);
      if (device ? device.role !== 'device' : compatible !== '' && isNamedLikePanel(node)) this.#add(node);
    }
    joinEndpoints(ends);
    for (const part of this.#parts.values()) {
      part.ends.sort((a, b) => a.port - b.port || a.index - b.index);
      classify(part);
    }
  }

  all(): Part[] {
    return [...this.#parts.values()];
  }

  /** Also for a node that has no ports. */
  of(node: DtNode): Part {
    const known = this.#parts.get(node);
    if (known) return known;
    const part = this.#add(node);
    classify(part);
    return part;
  }

  #ownerOf(holder: DtNode): DtNode {
    const { parent } = holder;
    const isGraphNode =
      parent && !holder.has('compatible') && this.#drivers.match(parent).device?.graphNode === holder.name;
    return isGraphNode ? parent : holder;
  }

  #add(node: DtNode): Part {
    let part = this.#parts.get(node);
    if (!part) {
      const match = this.#drivers.match(node);
      part = { node, match, kind: 'chip', ends: [], wires: [], inputs: [], outputs: [], problems: [] };
      this.#parts.set(node, part);
    }
    return part;
  }
}
