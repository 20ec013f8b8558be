import type { DeviceTree, DtNode } from '@firstlight/devicetree';
import { referencedNode } from './references.js';

export interface SupplyReference {
  /** "vcc" for `vcc-supply`. */
  readonly name: string;
  readonly regulator: DtNode;
}

/** The first of `names` that the node has a supply for. */
export function findSupply(node: DtNode, names: readonly string[]): SupplyReference | undefined {
  for (const name of names) {
    const regulator = referencedNode(node, `${name}-supply`);
    if (regulator) return { name, regulator };
  }
  return undefined;
}

/** Only these can be switched from user space; any other regulator stays with the kernel. */
export function isFixedRegulator(node: DtNode): boolean {
  return node.compatible.includes('regulator-fixed');
}

/** "always": never to be switched off. "boot": on until its last user lets go. */
export type BootState = 'always' | 'boot';

/** The regulators that are on before any driver runs: those that say so, and all that feed one. */
export function regulatorsOnAtBoot(tree: DeviceTree): Map<DtNode, BootState> {
  const states = new Map<DtNode, BootState>();
  const nodes = tree.nodes();
  for (const state of ['always', 'boot'] as const) {
    for (const node of nodes.filter((each) => each.has(`regulator-${state}-on`) && each.available)) {
      for (let fed: DtNode | undefined = node; fed && !states.has(fed); fed = fed.reference('vin-supply'))
        states.set(fed, state);
    }
  }
  return states;
}
