import type { DtNode } from '@firstlight/devicetree';

const NO_WIRING = /^(?:#.*|status|phandle|linux,phandle)$/;

/** The names of the properties that say how a chip is wired, without those that only serve the tree itself. */
export function wiringProperties(node: DtNode): string[] {
  return node.propertyNames.filter((name) => !NO_WIRING.test(name));
}
