import type { DtNode } from '@firstlight/core';
import { findGpio, findSupply, type HostClock, isFixedRegulator } from '@firstlight/core/host';
import { applyPolarity, type Line, type Lines } from './lines.js';
import type { Loans } from './loans.js';
import type { Signal } from './signal.js';

interface Switch {
  readonly signal: Line | Signal<boolean>;
  readonly startupUs: number;
  isOn(): boolean;
}

/** What a rail is worked out from. */
interface RailSources {
  readonly clock: HostClock;
  readonly lines: Lines;
  readonly loans: Loans;
  isOnAtBoot(regulator: DtNode): boolean;
}

/** A regulator's output, worked out from the pins and the models alone, and not from what core believes. */
export class Rail {
  /** The GPIO lines that switch it. */
  readonly lines: Line[] = [];
  /** The nodes that its lines and its power come from. */
  readonly suppliers: DtNode[] = [];
  private readonly switches: Switch[] = [];
  private readonly clock: HostClock;

  constructor(board: RailSources, regulator: DtNode | undefined) {
    this.clock = board.clock;
    const visited = new Set<DtNode>();
    let node = regulator;
    for (; node?.available && isFixedRegulator(node) && !visited.has(node);) {
      visited.add(node);
      const spec = findGpio(node, '')?.spec;
      if (spec) this.suppliers.push(spec.controller);
      if (spec && !board.loans.isUnseen(spec)) {
        const line = board.lines.at(spec);
        const rampUs = node.u32('regulator-enable-ramp-delay') ?? 0;
        if (board.isOnAtBoot(node) && line.value === undefined && !board.loans.lends(spec))
          line.value = applyPolarity(spec, 1);
        this.lines.push(line);
        this.switches.push({
          signal: line,
          startupUs: rampUs > 0 ? rampUs : (node.u32('startup-delay-us') ?? 0),
          isOn: () => line.value !== undefined && applyPolarity(spec, line.value) === 1,
        });
      }
      node = findSupply(node, ['vin'])?.regulator;
    }
    if (node) this.suppliers.push(node);
    const lent = node && board.loans.signalOf(node, 'supply');
    if (lent) this.switches.push({ signal: lent, startupUs: 0, isOn: () => lent.value });
  }

  /** Whatever switches it. */
  get signals(): Switch['signal'][] {
    return this.switches.map(({ signal }) => signal);
  }

  get isOn(): boolean {
    return this.switches.every((each) => each.isOn());
  }

  get forUs(): number {
    const sinceUs = this.isOn
      ? Math.max(...this.switches.map(({ signal, startupUs }) => signal.sinceUs + startupUs))
      : Math.min(...this.switches.filter((each) => !each.isOn()).map(({ signal }) => signal.sinceUs));
    return this.clock.nowUs() - sinceUs;
  }
}
