import type { DsiSettings } from '@firstlight/core';
import {
  BaseModel,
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
export default class Lt7911excModel extends BaseModel {
  readonly flash: SimFlash;
  /** What valid firmware reports from its next start on. An image has no known version field. */
  version: number;
  private readonly controller: FlashController;
  private readonly vcc: ChipRail;
  private isPowerCut = false;
  private page = 0;
  private isHalted = false;
  /** Absent unless valid firmware has been started. */
  private runningVersion: number | undefined;
  private stream: { dsi?: DsiSettings } | undefined;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vcc', 'vdd'],
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 5000,
      resetPulseUs: 5000,
      startToListenUs: 400_000,
      resetToPowerOffUs: 0,
    });
    const { flash, version } = chip.options;
    this.controller = new FlashController(chip, flash instanceof Uint8Array ? flash : undefined);
    this.flash = this.controller.flash;
    this.version = typeof version === 'number' ? version : 0x010203;
    this.vcc = chip.rail('vcc');
    this.serveRegisters({
      isFifo: (offset) => this.page === 0xe0 && offset === DATA_PORT,
      read: (offset) => this.read(offset),
      write: (offset, value) => this.write(offset, value),
    });
  }

  get isDsiLinkUp(): boolean {
    return this.stream !== undefined;
  }

  /** A fault that is not the driver's, and so no violation: the chip loses power until `restorePower`. */
  cutPower(): void {
    this.isPowerCut = true;
    this.onStop();
    this.chip.changed();
  }

  restorePower(): void {
    this.isPowerCut = false;
    if (this.isRunning) this.onStart();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    return input && this.stream && !this.isHalted ? { ...input, dsi: this.stream.dsi } : undefined;
  }

  protected override onStop(): void {
    this.controller.reset();
    this.page = 0;
    this.isHalted = false;
    this.runningVersion = this.stream = undefined;
  }

  protected override onStart(): void {
    expectDelay(this.chip, 'reset was released after vcc', this.vcc.forUs, 10_000);
    this.runningVersion = !this.isPowerCut && this.controller.holdsFirmware ? this.version : undefined;
  }

  protected override listens(): boolean {
    return super.listens('i2c') && !this.isPowerCut;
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
