import { hex } from '@firstlight/core';
import type { SimChip } from '@firstlight/host-sim';

type Span = readonly [first: number, last: number];

const RESERVED: Span[] = [
  [0x0114, 0x013f],
  [0x0200, 0x0200],
  [0x020c, 0x020c],
  [0x0400, 0x0408],
  [0x041c, 0x042f],
];
const READ_ONLY: Span[] = [
  [0x0000, 0x0000],
  [0x00f8, 0x00f8],
  [0x0208, 0x0208],
  [0x040c, 0x041a],
  [0x0430, 0x0456],
];
const WRITE_ONLY = [0x00e8, 0x0204, 0x0500, 0x050c, 0x0518];

function isIn(spans: readonly Span[], register: number): boolean {
  return spans.some(([first, last]) => register >= first && register <= last);
}

/** Records "bad-frame" for an access that the register map has no place for. */
export function expectAccess(
  chip: SimChip,
  kind: 'read' | 'write',
  register: number,
  length: number,
): boolean {
  const width = register < 0x0100 || register >= 0x0600 ? 2 : 4;
  const isOneWay = kind === 'write' ? isIn(READ_ONLY, register) : WRITE_ONLY.includes(register);
  const access = `a ${kind} of register ${hex(register, 4)}`;
  if (isOneWay || isIn(RESERVED, register)) chip.violation('bad-frame', `${access} is not allowed`);
  else if (length !== width) chip.violation('bad-frame', `${access} has ${length} bytes, and needs ${width}`);
  else return true;
  return false;
}
