import { decodeEdid, endpointsOf, hex, htotal, type Mode, vtotal } from '@firstlight/core';
import { BaseModel, type ChipPin, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const [PULLED, PLUGGED] = [0x80, 0x40];

function isHdmi(edid: Uint8Array | undefined): boolean {
  try {
    return edid !== undefined && decodeEdid(edid).hdmi;
  } catch {
    return false;
  }
}

/** The LT9611 as far as it is known: paged registers, a DDC master of its own, and a picture only from the right values. */
export default class Lt9611Model extends BaseModel {
  readonly registers = new Map<number, number>();
  private readonly interrupt: ChipPin;
  private page = 0;
  private wasPlugged = false;
  /** Judged as the signalling is set: a monitor that is exchanged later is not the driver's fault. */
  private wasSetUpForHdmiSink = false;
  private piece: number[] = [];
  private fetchedAtUs = -Infinity;
  private stageSetAtUs = -Infinity;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd', 'vcc'],
      betweenSuppliesUs: 1000,
      reset: { pin: 'reset', runsAt: 1 },
      needsReset: true,
      resetPulseUs: 20_000,
      startToListenUs: 100_000,
    });
    this.interrupt = chip.interrupt();
    this.serveRegisters({
      read: (offset) => (offset === 0xff ? this.page : this.read((this.page << 8) | offset)),
      write: (offset, value) => {
        if (offset === 0xff) this.page = value;
        else this.write((this.page << 8) | offset, value);
      },
    });
  }

  override onChange(): void {
    const isPlugged = this.chip.monitor?.isPlugged ?? false;
    if (this.isRunning && isPlugged !== this.wasPlugged)
      this.registers.set(0x820f, this.at(0x820f) | (isPlugged ? PLUGGED : PULLED));
    this.wasPlugged = isPlugged;
    this.driveInterrupt();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const isAwake = this.at(0x8011) === 0xfa && this.at(0x8123) === 0x40 && this.at(0x8102) !== 0x48;
    if (!input || !this.isRunning || !isAwake || this.at(0x8130) !== 0xea) return undefined;
    const fault = this.faultInLink(input) ?? this.faultInTiming(input.mode) ?? this.faultInSignalling();
    if (fault === undefined) return { mode: input.mode, format: 'FIXED', flags: [] };
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStop(): void {
    this.page = 0;
    this.registers.clear();
  }

  protected override onStart(): void {
    this.registers.set(0x8002, 0xe2).set(0x8203, 0xff);
  }

  private at(register: number): number {
    return this.registers.get(register) ?? 0;
  }

  private numberAt(register: number, bytes: number): number {
    return Array.from({ length: bytes }, (_, index) => this.at(register + index)).reduce(
      (high, low) => high * 0x100 + low,
    );
  }

  private isOpen(register: number): boolean {
    if (register === 0x80ee || this.at(0x80ee) === 1) return true;
    this.chip.violation('wrong-order', 'a register was used before 0x80ee opened them');
    return false;
  }

  private read(register: number): number {
    if (!this.isOpen(register)) return 0;
    if (register === 0x825e) return this.chip.monitor?.isPlugged ? 0x05 : 0;
    if (register === 0x8583) return this.piece.shift() ?? 0xff;
    if (register === 0x8540)
      expectDelay(
        this.chip,
        'the DDC status was read after the start',
        this.chip.nowUs - this.fetchedAtUs,
        5000,
      );
    return this.at(register);
  }

  private write(register: number, value: number): void {
    if (!this.isOpen(register)) return;
    const { nowUs, monitor } = this.chip;
    this.registers.set(register, value);
    if (register === 0x8207) this.registers.set(0x820f, this.at(0x820f) & ~value);
    if (register === 0x82d6) this.wasSetUpForHdmiSink = isHdmi(monitor?.edid);
    if (register === 0x8144) this.stageSetAtUs = nowUs;
    if (register === 0x8130 && value === 0xea)
      expectDelay(this.chip, 'the output went on after its set-up', nowUs - this.stageSetAtUs, 500_000);
    if (register === 0x8507 && value === 0x37) {
      const answers = monitor?.isPlugged === true && this.at(0x8504) === 0xa0;
      this.fetchedAtUs = nowUs;
      this.piece = answers ? [...monitor.edid.subarray(this.at(0x8505)).subarray(0, this.at(0x8506))] : [];
      this.registers.set(0x8540, answers ? 0x02 : 0x50);
    }
    this.driveInterrupt();
  }

  private driveInterrupt(): void {
    this.interrupt.drive(this.at(0x820f) & ~this.at(0x8203) & (PLUGGED | PULLED) ? 1 : 0);
  }

  private faultInLink({ dsi }: VideoSignal): string | undefined {
    if (this.at(0x8101) !== 0x18 || this.at(0x800d) !== 0xef)
      return 'the system set-up has not been sent since reset';
    if (dsi?.lanes !== 4 || dsi.format !== 'RGB888' || this.at(0x8300) !== 0)
      return 'the link is not four lanes of RGB888';
    const isFedOnA = endpointsOf(this.chip.node).some(({ port, remote }) => port === 0 && remote?.available);
    const listensOnB = this.at(0x8250) === 0x14 && this.at(0x8303) === 0x40;
    const listensOnA = this.at(0x8250) === 0x10 && this.at(0x8303) === 0;
    return this.at(0x830a) === 0 && (isFedOnA ? listensOnA : listensOnB)
      ? undefined
      : 'it listens on another DSI input than the one that is fed';
  }

  private faultInTiming(mode: Mode): string | undefined {
    const { clockKHz } = mode;
    const [divider, code] = clockKHz <= 70_000 ? [4, 0xaa] : clockKHz <= 150_000 ? [2, 0x99] : [1, 0x88];
    const upperBits = this.at(0x831a);
    const pairs: Record<string, readonly [set: number, arriving: number]> = {
      'vertical total': [this.numberAt(0x830d, 2), vtotal(mode)],
      height: [this.numberAt(0x830f, 2), mode.vactive],
      'horizontal total': [this.numberAt(0x8311, 2), htotal(mode)],
      width: [this.numberAt(0x8313, 2), mode.hactive],
      'vertical sync': [this.at(0x8315), mode.vsyncLen],
      'horizontal sync': [this.at(0x8316), mode.hsyncLen],
      'vertical front porch': [this.at(0x8317), mode.vfrontPorch],
      'vertical back porch': [this.at(0x8318) - this.at(0x8315), mode.vbackPorch],
      'horizontal front porch': [(upperBits >> 4) * 0x100 + this.at(0x8319), mode.hfrontPorch],
      'horizontal back porch': [
        (upperBits & 0x0f) * 0x100 + this.at(0x831b) - this.at(0x8316),
        mode.hbackPorch,
      ],
      'sync polarities': [
        this.at(0x831d),
        0x10 + 2 * Number(mode.hsync === 'low') + Number(mode.vsync === 'low'),
      ],
      'half clock in kHz': [this.numberAt(0x82e3, 3), Math.floor(clockKHz / 2)],
      'PLL divider': [this.at(0x812d), code],
      'clock ratio': [this.at(0x8326), Math.floor((clockKHz * divider) / 5400)],
    };
    const [name, [set, arriving] = []] = Object.entries(pairs).find(([, [a, b]]) => a !== b) ?? [];
    return name && `the ${name} is set to ${String(set)}, and the video needs ${String(arriving)}`;
  }

  private faultInSignalling(): string | undefined {
    const sendsHdmi = this.at(0x82d6) === 0x8c;
    // DVI is what a driver has to send to a monitor whose EDID it could not read, and every HDMI sink takes it.
    if (!sendsHdmi)
      return this.at(0x82d6) === 0x0c
        ? undefined
        : `0x82d6 is ${hex(this.at(0x82d6))}, which is neither HDMI nor DVI`;
    if (!this.wasSetUpForHdmiSink) return 'it sends HDMI to a DVI monitor';
    const sum = Array.from({ length: 17 }, (_, index) => this.at(0x8440 + index)).reduce((a, b) => a + b);
    return this.at(0x8440) === 0x82 && sum % 0x100 === 0
      ? undefined
      : "the AVI infoframe's checksum is wrong";
  }
}
