import { type DtNode, endpointOf } from '@firstlight/devicetree';
import type { DriverSet } from '../loader/drivers.js';
import { joinEndpoints } from './endpoints.js';
import type { End, Part } from './graph.js';
import { isNamedLikePanel, lookOf, purposeOf } from './hints.js';
import { isKeptByKernel } from './kernel.js';

/** Sockets that carry more than video, and the switch in front of a capture block. */
const FOREIGN = /^(?:usb-\w+-connector|pcie-.*-connector|video-mux)$/;

function classify(part: Part): void {
  const role = part.match.device?.role;
  if (role !== undefined) {
    part.kind = role === 'device' ? 'foreign' : role;
  } else if (part.node.compatible.some((compatible) => FOREIGN.test(compatible))) {
    part.kind = 'foreign';
  } else if (
    isKeptByKernel(
      part.node,
      part.wires.map(({ far }) => far.part.node),
    )
  ) {
    part.kind = 'kernel';
    part.purpose = purposeOf(part.node);
  } else {
    part.look = lookOf(part.node);
  }
}

/** The devices that may lie on a display chain, joined by their endpoints. */
export class Parts {
  readonly #parts = new Map<DtNode, Part>();
  readonly #drivers: DriverSet;

  constructor(nodes: readonly DtNode[], drivers: DriverSet) {
    this.#drivers = drivers;
    const ends = new Map<DtNode, End>();
    for (const node of nodes) {
      const mayBeEndpoint = node.name.startsWith('endpoint') || node.parent?.name.startsWith('port');
      const endpoint = mayBeEndpoint ? endpointOf(node) : undefined;
      if (endpoint) {
        const part = this.#add(this.#ownerOf(endpoint.device));
        const end = { part, endpoint: node, port: endpoint.port, index: endpoint.index };
        part.ends.push(end);
        ends.set(node, end);
      } else if (node.has('compatible') && (drivers.match(node).device || isNamedLikePanel(node))) {
        this.#add(node);
      }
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
