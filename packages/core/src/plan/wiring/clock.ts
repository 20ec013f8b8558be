import type { DtNode } from '@firstlight/devicetree';
import { type Specifier, specifiers } from './references.js';

export interface ClockReference {
  readonly provider: DtNode;
  /** Undefined where the tree does not say. */
  readonly rateHz: number | undefined;
}

const MAX_CLOCK_DEPTH = 16;

function assignedRateHz(holder: DtNode, clock: Specifier): number | undefined {
  const index = specifiers(holder, 'assigned-clocks', '#clock-cells').findIndex(
    (entry) => entry?.target === clock.target && entry.cells.join() === clock.cells.join(),
  );
  const rateHz = holder.u32s('assigned-clock-rates')?.[index];
  // A rate of 0 means "leave it alone".
  return rateHz === 0 ? undefined : rateHz;
}

function rateHzOf(consumer: DtNode, clock: Specifier, depth: number): number | undefined {
  const { target } = clock;
  const assignedHz = assignedRateHz(consumer, clock) ?? assignedRateHz(target, clock);
  if (assignedHz !== undefined) return assignedHz;
  if (target.compatible.includes('fixed-clock')) return target.u32('clock-frequency');
  const derived = target.compatible.some(
    (name) => name === 'fixed-factor-clock' || name === 'gpio-gate-clock',
  );
  const parent =
    derived && depth < MAX_CLOCK_DEPTH ? specifiers(target, 'clocks', '#clock-cells')[0] : undefined;
  const parentHz = parent && rateHzOf(target, parent, depth + 1);
  const divider = Math.max(1, target.u32('clock-div') ?? 1);
  return parentHz === undefined
    ? undefined
    : Math.floor((parentHz * (target.u32('clock-mult') ?? 1)) / divider);
}

/** The entry of `clocks` that `clock-names` calls `name`, or the only one if they have no names. */
export function findClock(node: DtNode, name: string): ClockReference | undefined {
  const index = node.has('clock-names') ? node.strings('clock-names').indexOf(name) : 0;
  const clock = specifiers(node, 'clocks', '#clock-cells')[index];
  return clock && { provider: clock.target, rateHz: rateHzOf(node, clock, 0) };
}
