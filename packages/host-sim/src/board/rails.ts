import type { DtNode } from '@firstlight/core';
import { findGpio, findSupply, type HostClock, isFixedRegulator } from '@firstlight/core/host';
import { applyPolarity, type Line, type Lines } from './lines.js';

interface Switch {
  readonly line: Line;
  readonly startupUs: number;
  isOn(): boolean;
}

/** A regulator's output, worked out from the pins alone and not from what core believes. */
export class Rail {
  private readonly switches: Switch[] = [];

  constructor(
    private readonly clock: HostClock,
    lines: Lines,
    regulator: DtNode | undefined,
    isOnAtBoot: (regulator: DtNode) => boolean,
  ) {
    const visited = new Set<DtNode>();
    for (let node = regulator; node?.available && isFixedRegulator(node) && !visited.has(node);) {
      visited.add(node);
      const spec = findGpio(node, '')?.spec;
      if (spec) {
        const line = lines.at(spec);
        const rampUs = node.u32('regulator-enable-ramp-delay') ?? 0;
        if (isOnAtBoot(node) && line.value === undefined) line.value = applyPolarity(spec, 1);
        this.switches.push({
          line,
          startupUs: rampUs > 0 ? rampUs : (node.u32('startup-delay-us') ?? 0),
          isOn: () => line.value !== undefined && applyPolarity(spec, line.value) === 1,
        });
      }
      node = findSupply(node, ['vin'])?.regulator;
    }
  }

  get lines(): Line[] {
    return this.switches.map(({ line }) => line);
  }

  get isOn(): boolean {
    return this.switches.every((each) => each.isOn());
  }

  get forUs(): number {
    const sinceUs = this.isOn
      ? Math.max(...this.switches.map(({ line, startupUs }) => line.sinceUs + startupUs))
      : Math.min(...this.switches.filter((each) => !each.isOn()).map(({ line }) => line.sinceUs));
    return this.clock.nowUs() - sinceUs;
  }
}
