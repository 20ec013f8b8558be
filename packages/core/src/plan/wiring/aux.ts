import type { DtNode } from '@firstlight/devicetree';

/** The node whose AUX channel reaches this panel: the one above its `aux-bus`. */
export function auxProviderOf({ parent }: DtNode): DtNode | undefined {
  return parent && /^aux-bus(@|$)/.test(parent.name) ? parent.parent : undefined;
}
