import { formatMode, htotal, type Mode, vtotal } from '@firstlight/core';
import type { SimChip, VideoSignal } from '@firstlight/host-sim';
import { fitsRefresh, holds, TransmitterModel } from './transmitter.js';

const MAIN_FIXED = { 0x16: 0x20, 0x9a: 0xe0, 0xba: 0x70, 0xde: 0x82, 0xe4: 0x40, 0xe5: 0x80 };
/** With the output on, and no test pattern. */
const DSI_FIXED = { 0x15: 0xd0, 0x17: 0xd0, 0x24: 0x20, 0x57: 0x11, 0x05: 0xc8, 0x03: 0x89, 0x55: 0x00 };
const GENERATOR = 0x27;
const LANES_BY_DIVIDER: Readonly<Record<number, number>> = { 0x30: 2, 0x20: 3, 0x18: 4 };

/** ADV7533 and ADV7535. Switching the receiver's output on ends the set-up, so then its link and timing are judged. */
export class DsiModel extends TransmitterModel {
  /** The generator takes its timing only as it leaves reset. */
  private isTimingLoaded = false;

  constructor(chip: SimChip) {
    super(chip, ['avdd', 'dvdd', 'pvdd', 'a2vdd', 'v3p3', 'v1p2']);
  }

  protected maxClockKHz({ dsi }: VideoSignal): number {
    const [chipKHz, laneKbps] =
      this.chip.compatible === 'adi,adv7535' ? [148_500, 891_000] : [80_000, 800_000];
    return Math.min(chipKHz, (laneKbps * (dsi?.lanes ?? 0)) / 24);
  }

  protected override writeDsiMap(register: number, value: number): void {
    if (register === GENERATOR) this.isTimingLoaded = this.inDsiMap(GENERATOR) === 0x8b && value === 0xcb;
    else if (register >= 0x28 && register <= 0x37) this.isTimingLoaded = false;
    super.writeDsiMap(register, value);
  }

  protected receives({ mode, dsi }: VideoSignal): boolean {
    if (!dsi || !holds(this.registers, MAIN_FIXED) || !holds(this.dsiRegisters, DSI_FIXED)) return false;
    if (dsi.format !== 'RGB888' || !fitsRefresh(this.at(0x4a) >> 2, mode)) return false;
    if (!this.expectLanes('receiver', this.inDsiMap(0x1c) >> 4, dsi.lanes)) return false;
    if (this.chip.node.has('adi,disable-timing-generator')) return this.inDsiMap(GENERATOR) === 0x0b;
    return (
      this.isTimingLoaded &&
      this.expectLanes('clock divider', LANES_BY_DIVIDER[this.inDsiMap(0x16)] ?? 0, dsi.lanes) &&
      this.expectTiming(mode)
    );
  }

  private inDsiMap(register: number): number {
    return this.dsiRegisters[register] ?? 0;
  }

  private expectLanes(part: string, set: number, sent: number): boolean {
    if (set !== sent)
      this.chip.violation('wrong-lanes', `the ${part} is set for ${set} lanes, and ${sent} are sent`);
    return set === sent;
  }

  private expectTiming(mode: Mode): boolean {
    const figureAt = (register: number): number =>
      this.inDsiMap(register) * 16 + (this.inDsiMap(register + 1) >> 4);
    const set = [0x28, 0x30].map((first) => [0, 2, 4, 6].map((step) => figureAt(first + step)).join('/'));
    const sent = [
      [htotal(mode), mode.hsyncLen, mode.hfrontPorch, mode.hbackPorch].join('/'),
      [vtotal(mode), mode.vsyncLen, mode.vfrontPorch, mode.vbackPorch].join('/'),
    ];
    if (set.join() === sent.join()) return true;
    this.chip.violation(
      'wrong-video',
      `total, sync and porches are set to ${set.join(' by ')}, and ${formatMode(mode)} has ${sent.join(' by ')}`,
    );
    return false;
  }
}
