import type { DeviceTree, DtNode } from '@firstlight/devicetree';
import { TIMING_NODES } from '../wiring/timing.js';

// Most of a tree describes the inside of the SoC. Reading properties is what planning spends its time on, so
// names alone decide which nodes are worth that.

/** Nothing in or below these is a device with ports, a bus address or GPIO lines. */
const BARREN =
  /^(?:__(?:symbols|fixups|local_fixups|overlay)__|aliases|chosen|cpus|clockdomains|thermal-zones|reserved-memory|partitions|opp-table.*)$|(?:[-_]pins|grp|[-_]ck)(?:@|$)/;
/** These hold other nodes, or are blocks that have no pins. */
const PINLESS =
  /^(?:target-module|segment|interconnect|ports?|timer|clock(?:-controller)?(?=@)|clk(?=@)|prm|iommu|mailbox|dma-controller|interrupt-controller)(?:@|$)/;
/** Supplies, lamps and switches, and whatever has a longer address than a control bus gives. */
const NO_DISPLAY_CHIP = /^(?:regulator|led|button|key)s?(?:[-@\d]|$)|@[0-9a-f]{3}/;

const PORT = /^port(?:@|-\d|$)/;

export interface Survey {
  /** In document order, as are the others. */
  readonly endpointCandidates: readonly DtNode[];
  /** Nodes that may be devices of any kind. */
  readonly devices: readonly DtNode[];
  /** Those of `devices` that may be display chips on the board, or buses for them. */
  readonly chips: readonly DtNode[];
  /** Every `panel-timing` and `display-timings`. */
  readonly timings: readonly DtNode[];
}

export function survey(tree: DeviceTree): Survey {
  const endpointCandidates: DtNode[] = [];
  const devices: DtNode[] = [];
  const chips: DtNode[] = [];
  const timings: DtNode[] = [];
  // The tree's own limit on nesting bounds this recursion.
  const visit = (parent: DtNode): void => {
    const inPort = parent.name.startsWith('port') && PORT.test(parent.name);
    parent.children.forEach((node) => {
      const { name } = node;
      if (inPort || name.startsWith('endpoint')) endpointCandidates.push(node);
      else if (TIMING_NODES.includes(name)) timings.push(node);
      else if (BARREN.test(name)) return;
      else if (!PINLESS.test(name)) {
        devices.push(node);
        if (!NO_DISPLAY_CHIP.test(name)) chips.push(node);
      }
      visit(node);
    });
  };
  visit(tree.root);
  return { endpointCandidates, devices, chips, timings };
}
