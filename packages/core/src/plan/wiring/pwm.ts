import type { DtNode } from '@firstlight/devicetree';
import { badReference, specifiers } from './references.js';

export interface PwmReference {
  readonly controller: DtNode;
  readonly channel: number;
  readonly periodNs: number;
  readonly inverted: boolean;
}

/** A lone cell is the period on some controllers and the channel on others; no channel number is this high. */
const SHORTEST_PERIOD_NS = 64;
/** For controllers that take no period in the tree because theirs is fixed. */
const NOMINAL_PERIOD_NS = 1_000_000;

/** The first entry of the node's `pwms`. What follows it is not looked at, as in Linux. */
export function findPwm(node: DtNode): PwmReference | undefined {
  const entry = specifiers(node, 'pwms', '#pwm-cells', 1)[0];
  if (!entry) return undefined;
  const [first = 0, second, flags = 0] = entry.cells;
  const lonePeriod = second === undefined && first >= SHORTEST_PERIOD_NS;
  const periodNs = second ?? (lonePeriod ? first : NOMINAL_PERIOD_NS);
  if (periodNs === 0) throw badReference(node, 'pwms', 'gives a period of 0');
  return { controller: entry.target, channel: lonePeriod ? 0 : first, periodNs, inverted: (flags & 1) !== 0 };
}
