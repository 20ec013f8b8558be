import type { DsiSettings } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  type SimChip,
  type SimFlash,
  type VideoSignal,
} from '@firstlight/host-sim';
import { FlashController } from './model/flash-controller.js';

const PAGE_REGISTER = 0xff;
const DATA_PORT = 0x5d;

/**
 * The LT7911EXC. All that it does is inferred from the vendor's driver. Options: `flash`, its content at the start
 * (default: valid firmware); `version`, as below; `crcOnPageE0Only`.
 */
export default class Lt7911excModel implements ChipModel {
  readonly flash: SimFlash;
  /** What valid firmware reports from its next start on. An image has no known version field. */
  version: number;
  private readonly controller: FlashController;
  private readonly reset: ChipPin;
  private readonly vcc: ChipRail;
  private readonly vdd: ChipRail;
  private wasInReset = true;
  private wasPowered = false;
  private isPowerCut = false;
  private resetAtUs = -Infinity;
  private page = 0;
  private offset = 0;
  private isHalted = false;
  /** Absent unless valid firmware has been started. */
  private runningVersion: number | undefined;
  private stream: { dsi?: DsiSettings } | undefined;

  constructor(private readonly chip: SimChip) {
    const { flash, version } = chip.options;
    this.controller = new FlashController(chip, flash instanceof Uint8Array ? flash : undefined);
    this.flash = this.controller.flash;
    this.version = typeof version === 'number' ? version : 0x010203;
    this.reset = chip.pin('reset', { undriven: 1 });
    this.vcc = chip.rail('vcc');
    this.vdd = chip.rail('vdd');
    chip.joinI2c({
      acknowledges: (address) => address === chip.node.u32('reg') && this.answers(),
      write: (_, [offset = this.offset, ...values]) => {
        this.offset = offset;
        for (const value of values) this.write(this.nextOffset(), value);
      },
      read: (_, length) => Array.from({ length }, () => this.read(this.nextOffset())),
    });
  }

  get isDsiLinkUp(): boolean {
    return this.stream !== undefined;
  }

  /** A fault that is not the driver's, and so no violation: the chip loses power until `restorePower`. */
  cutPower(): void {
    this.isPowerCut = true;
    this.stop();
    this.chip.changed();
  }

  restorePower(): void {
    this.isPowerCut = false;
    if (this.isPowered && this.reset.level === 0) this.boot();
  }

  output(input: VideoSignal | undefined): VideoSignal | undefined {
    return input && this.stream && !this.isHalted ? { ...input, dsi: this.stream.dsi } : undefined;
  }

  onChange(): void {
    const { chip, isPowered } = this;
    const isInReset = this.reset.level === 1;
    if (isInReset && !this.wasInReset) this.resetAtUs = chip.nowUs;
    if (!isInReset && !isPowered)
      chip.violation('wrong-order', 'reset is released while the chip has no power');
    if (isInReset || !isPowered) {
      this.stop();
    } else if (this.wasInReset || !this.wasPowered) {
      expectDelay(chip, 'reset was released after vcc', this.vcc.forUs, 10_000);
      expectDelay(chip, 'reset was released after vdd', this.vdd.forUs, 5000);
      expectDelay(chip, 'reset was released after it was asserted', chip.nowUs - this.resetAtUs, 5000);
      if (!this.isPowerCut) this.boot();
    }
    this.wasInReset = isInReset;
    this.wasPowered = isPowered;
  }

  private get isPowered(): boolean {
    return this.vcc.isOn && this.vdd.isOn;
  }

  private stop(): void {
    this.controller.reset();
    this.page = 0;
    this.isHalted = false;
    this.runningVersion = this.stream = undefined;
  }

  private boot(): void {
    this.runningVersion = this.controller.holdsFirmware ? this.version : undefined;
  }

  private answers(): boolean {
    const { chip, reset } = this;
    if (!this.isPowered) chip.violation('unpowered-traffic', 'it was addressed without power');
    else if (reset.level === 1) chip.violation('traffic-in-reset', 'it was addressed during reset');
    else expectDelay(chip, 'it was addressed after reset', reset.forUs, 400_000);
    return this.isPowered && reset.level === 0 && !this.isPowerCut;
  }

  private nextOffset(): number {
    const { offset } = this;
    if (this.page !== 0xe0 || offset !== DATA_PORT) this.offset = (offset + 1) & 0xff;
    return offset;
  }

  private write(offset: number, value: number): void {
    if (offset === PAGE_REGISTER) this.page = value;
    else if (this.page !== 0xe0) return;
    else if (offset === 0xee) this.isHalted = value === 0x01;
    else if (this.isHalted) this.controller.write(offset, value);
    else if (offset === 0xb0) this.switchOutput(value === 0x01);
  }

  private switchOutput(isOn: boolean): void {
    this.stream = isOn && this.runningVersion !== undefined ? {} : undefined;
    // The firmware's commands go out on a link that is already up.
    if (this.stream) this.stream.dsi = this.chip.presetDsi();
  }

  private read(offset: number): number {
    const { page } = this;
    if (offset === PAGE_REGISTER) return page;
    const hasCrc = page === 0xe0 || (page === 0x00 && this.chip.options.crcOnPageE0Only !== true);
    if (hasCrc && offset >= 0x22 && offset <= 0x25) return this.controller.readCrc(offset - 0x22);
    if (page !== 0xe0 || offset < 0x81 || offset > 0x83 || this.isHalted) return 0;
    return ((this.runningVersion ?? 0) >> (8 * (0x83 - offset))) & 0xff;
  }
}
