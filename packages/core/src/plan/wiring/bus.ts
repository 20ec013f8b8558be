import type { DtNode } from '@firstlight/devicetree';
import type { SpiMode } from '../../contracts/handles.js';
import type { SpiSettings } from '../../contracts/host.js';
import type { NodeMatch } from '../../contracts/plan.js';
import { badReference, referencedNode } from './references.js';

export type ControlBus = 'i2c' | 'spi';

/** Multiplexers have an `i2c-parent` too, but unlike an extension they have a compatible. */
export function isBusExtension(node: DtNode, kind: ControlBus): boolean {
  return node.has(`${kind}-parent`) && !node.has('compatible');
}

/** The real bus that `node` stands for: itself, unless it is an extension beyond a connector. */
export function resolveBus(node: DtNode, kind: ControlBus): DtNode {
  const visited = new Set<DtNode>();
  let bus = node;
  while (isBusExtension(bus, kind)) {
    if (visited.has(bus)) throw badReference(node, `${kind}-parent`, 'leads in a circle');
    visited.add(bus);
    bus = referencedNode(bus, `${kind}-parent`) ?? bus;
  }
  return bus;
}

/** The bus that a device is a child of. */
export function parentBus(device: DtNode, kind: ControlBus): DtNode | undefined {
  const parent = device.parent;
  return parent?.parent && device.has('reg') ? resolveBus(parent, kind) : undefined;
}

/** The node's `reg`, and the further addresses at which its manifest says that the chip answers. */
export function i2cAddressesOf({ node, device }: Pick<NodeMatch, 'node' | 'device'>): number[] {
  const reg = node.u32('reg');
  if (reg === undefined) return [];
  const { addressOffsets = [], fixedAddresses = [] } = device ?? {};
  const stated = node.parent?.u32('#address-cells') === 1 ? (node.u32s('reg') ?? []) : [];
  const derived = addressOffsets
    .map((offset) => reg + offset)
    .filter((address) => address > 0 && address <= 0x7f);
  return [...new Set([reg, ...stated, ...derived, ...fixedAddresses])];
}

/** What the node's `spi-*` properties say. */
export function spiSettingsOf(device: DtNode): SpiSettings {
  return {
    mode: ((device.has('spi-cpol') ? 2 : 0) | (device.has('spi-cpha') ? 1 : 0)) as SpiMode,
    speedHz: device.u32('spi-max-frequency'),
    chipSelectHigh: device.has('spi-cs-high'),
    threeWire: device.has('spi-3wire'),
    lsbFirst: device.has('spi-lsb-first'),
  };
}
