import { formatMode, htotal, type Mode, vtotal } from '@firstlight/core';
import { BaseModel, type ChipPin, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const EDID_DELAY_US = 200_000;
const KNOWN_MODES =
  /^(?:1920x1080@(?:60|30|25)|1280x720@(?:60|50|30)|720x576@50|(?:136[06]x768|1280x(?:1024|800)|1152x864|1024x768|800x600|720x480|640x480)@60)$/;

/** The LT9611UXC with its firmware running. The option `firmware` is its version: 0x43, or 0 for none. */
export default class Lt9611uxcModel extends BaseModel {
  readonly registers = new Map<number, number>();
  private readonly interrupt: ChipPin;
  private page = 0;
  private releasedAtUs = -Infinity;
  private pluggedAtUs: number | undefined;
  /** A short hold under a running picture does not take it away. */
  private isTimingTaken = false;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd', 'vcc'],
      betweenSuppliesUs: 1000,
      reset: { pin: 'reset', runsAt: 1 },
      needsReset: true,
      resetPulseUs: 20_000,
      startToListenUs: 300_000,
    });
    this.interrupt = chip.interrupt();
    this.serveRegisters({
      isFifo: (offset) => this.page === 0xb0 && offset === 0xb0,
      read: (offset) => (offset === 0xff ? this.page : this.read((this.page << 8) | offset)),
      write: (offset, value) => {
        if (offset === 0xff) this.page = value;
        else this.write((this.page << 8) | offset, value);
      },
    });
  }

  override onChange(): void {
    const isPlugged = this.isRunning && (this.chip.monitor?.isPlugged ?? false);
    if (isPlugged !== (this.pluggedAtUs !== undefined)) {
      this.pluggedAtUs = isPlugged ? this.chip.nowUs : undefined;
      if (this.isRunning) this.registers.set(0xb022, this.at(0xb022) | (isPlugged ? 0x02 : 0x03));
    }
    this.interrupt.drive(this.at(0xb022) ? 1 : 0);
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || !this.isRunning || !this.isTimingTaken || this.at(0xb021) === 0) return undefined;
    const isFourLanes = input.dsi?.lanes === 4 && input.dsi.format === 'RGB888';
    const fault = isFourLanes ? this.faultInTiming(input.mode) : 'the link is not four lanes of RGB888';
    if (fault === undefined) return { mode: input.mode, format: 'FIXED', flags: [] };
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStart(): void {
    const { firmware = 0x43 } = this.chip.options;
    this.registers.set(0x8100, 0x17).set(0x8101, 0x04).set(0x8102, 0x93).set(0xb021, Number(firmware));
  }

  protected override onStop(): void {
    this.registers.clear();
    this.isTimingTaken = false;
  }

  private get isEdidReady(): boolean {
    return this.pluggedAtUs !== undefined && this.chip.nowUs - this.pluggedAtUs >= EDID_DELAY_US;
  }

  private at(register: number): number {
    return this.registers.get(register) ?? 0;
  }

  private isHeld(): boolean {
    if (this.at(0x80ee) === 1) return true;
    this.chip.violation('wrong-order', "a register was used while the chip's processor ran");
    return false;
  }

  private read(register: number): number {
    if (register !== 0x80ee && !this.isHeld()) return 0;
    if (register === 0xb023) return (this.pluggedAtUs === undefined ? 0 : 0x02) | Number(this.isEdidReady);
    if (register !== 0xb0b0) return this.at(register);
    const offset = this.at(0xb00a);
    this.registers.set(0xb00a, (offset + 1) & 0xff);
    return this.isEdidReady && this.at(0xb00b) === 0x10 ? (this.chip.monitor?.edid[offset] ?? 0) : 0;
  }

  private write(register: number, value: number): void {
    if (register === 0x80ee) this.hold(value === 1);
    else if (!this.isHeld()) return;
    else if (register === 0x8108 || (register >= 0x8058 && register <= 0x805f))
      this.chip.violation('wrong-order', "a register of the firmware's flash was written");
    if (register >> 8 === 0xd0) this.isTimingTaken = false;
    this.registers.set(register, value);
    this.interrupt.drive(this.at(0xb022) ? 1 : 0);
  }

  private hold(isHolding: boolean): void {
    const { nowUs } = this.chip;
    if (isHolding === (this.at(0x80ee) === 1)) return;
    if (isHolding) expectDelay(this.chip, 'a hold began after the last', nowUs - this.releasedAtUs, 50_000);
    else {
      this.releasedAtUs = nowUs;
      this.isTimingTaken = this.registers.has(0xd01b);
      // The firmware uses the page register too.
      this.page = 0x85;
    }
  }

  private faultInTiming(mode: Mode): string | undefined {
    if (!KNOWN_MODES.test(formatMode(mode))) return `its firmware does not know ${formatMode(mode)}`;
    const pairAt = (register: number, mask = 0xff): number =>
      (this.at(register) & mask) * 0x100 + this.at(register + 1);
    const pairs: Record<string, readonly [set: number, arriving: number]> = {
      'vertical total': [pairAt(0xd00d), vtotal(mode)],
      height: [pairAt(0xd00f), mode.vactive],
      'horizontal total': [pairAt(0xd011), htotal(mode)],
      width: [pairAt(0xd013), mode.hactive],
      'vertical sync': [this.at(0xd015), mode.vsyncLen],
      'horizontal sync': [pairAt(0xd016, 0x0f), mode.hsyncLen],
      'vertical front porch': [pairAt(0xd018, 0x0f), mode.vfrontPorch],
      'horizontal front porch': [pairAt(0xd01a, 0x0f), mode.hfrontPorch],
    };
    const [name, [set, arriving] = []] = Object.entries(pairs).find(([, [a, b]]) => a !== b) ?? [];
    return name && `the ${name} is set to ${String(set)}, and the video has ${String(arriving)}`;
  }
}
