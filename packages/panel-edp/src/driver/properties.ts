import { badProperty, type DtNode } from '@firstlight/core';
import type { DelaysMs } from '../table/entry.js';

const ROTATIONS = [0, 90, 180, 270];
/** With two of these and the time off, a power-up still ends within a hook's limit. */
const MAX_DELAY_MS = 3000;

export function optionalCell(node: DtNode, property: string): number | undefined {
  const length = node.bytes(property)?.length;
  if (length === undefined || length === 4) return node.u32(property);
  throw badProperty(node, property, 'one cell', `${length} bytes long`);
}

export function readRotation(node: DtNode): number | undefined {
  const degrees = optionalCell(node, 'rotation');
  if (degrees === undefined || ROTATIONS.includes(degrees)) return degrees;
  throw badProperty(node, 'rotation', '0, 90, 180 or 270', degrees);
}

export function readHpdDelays(node: DtNode): DelaysMs {
  const read = (property: string): number => {
    const ms = optionalCell(node, property) ?? 0;
    if (ms > MAX_DELAY_MS) throw badProperty(node, property, `at most ${MAX_DELAY_MS} ms`, ms);
    return ms;
  };
  return { hpdReliable: read('hpd-reliable-delay-ms'), hpdAbsent: read('hpd-absent-delay-ms') };
}
