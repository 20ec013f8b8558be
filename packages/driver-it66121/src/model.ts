import { decodeEdid, endpointsOf, formatMode, type Mode } from '@firstlight/core';
import { BaseModel, type ChipPin, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

// A register of bank 1 is 0x100 above its number.
const RESETS = 0x04;
const EVENTS = 0x06;
const STATUS = 0x0e;
const GATES = 0x0f;
const DDC_COMMAND = 0x15;
const DDC_STATE = 0x16;
const FIFO = 0x17;
const INFOFRAME = 0x158;
/** The sum of the infoframe's header, which the chip adds itself. */
const AVI_HEADER_SUM = 0x82 + 0x02 + 0x0d;

const AT_RESET = {
  0x04: 0x1c,
  0x05: 0x01,
  0x09: 0xff,
  0x0f: 0x48,
  0x16: 0x82,
  0x61: 0x30,
  0x62: 0xc4,
  0x64: 0xd0,
  0xc1: 0x01,
};
const IDS: Readonly<Record<string, readonly number[]>> = {
  'ite,it66121': [0x54, 0x49, 0x12, 0x16],
  'ite,it66122': [0x54, 0x49, 0x22, 0x16],
  'ite,it6610': [0x00, 0xca, 0x11, 0x16],
};

function isHdmiSink(edid: Uint8Array): boolean {
  try {
    return decodeEdid(edid).hdmi;
  } catch {
    return false;
  }
}

/**
 * Options: `part` is the compatible of the chip that is fitted, if the node names another; `ddc` is "error" or
 * "silent", for a read of the monitor that fails or never ends.
 */
export default class It66121Model extends BaseModel {
  readonly registers = new Uint8Array(0x200);
  readonly passesDdc = false;
  private readonly interrupt: ChipPin;
  private readonly part: string;
  private hasMonitor: boolean | undefined;
  private heldSinceUs: number | undefined;
  /** Only the last reset counts, since claiming the line may end an earlier one. */
  private resetPulseUs = 0;
  private referenceResetAtUs = -Infinity;
  private hasReference = false;
  private fifo: number[] = [];

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vcn33', 'vcn18', 'vrf12'],
      reset: { pin: 'reset', runsAt: 0, undriven: 0 },
      needsReset: true,
    });
    this.interrupt = chip.interrupt();
    this.part = typeof chip.options.part === 'string' ? chip.options.part : chip.compatible;
    this.onStop();
    const inBank = (register: number): number =>
      register >= 0x30 && this.at(GATES) & 1 ? register + 0x100 : register;
    this.serveRegisters({
      isFifo: (register) => register === FIFO,
      read: (register) => this.read(inBank(register)),
      write: (register, value) => this.write(inBank(register), value),
      stop: () => this.driveInterrupt(),
    });
  }

  private get isInterrupting(): boolean {
    return (this.at(EVENTS) & ~this.at(0x09)) !== 0;
  }

  override onChange(): void {
    const { nowUs } = this.chip;
    if (this.isRunning && this.heldSinceUs !== undefined) this.resetPulseUs = nowUs - this.heldSinceUs;
    this.heldSinceUs = this.isPowered && this.isInReset ? (this.heldSinceUs ?? nowUs) : undefined;
    const isPlugged = this.chip.monitor?.isPlugged;
    if (this.isRunning && this.hasMonitor === !isPlugged) this.registers[EVENTS] = 0x01;
    this.hasMonitor = isPlugged;
    this.driveInterrupt();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || !this.isSending()) return undefined;
    const fault = this.faultFor(input.mode);
    if (fault === undefined) return this.suitsMonitor() ? { ...input, format: 'RGB888_1X24' } : undefined;
    this.chip.violation(
      'wrong-video',
      `${formatMode(input.mode)} at ${input.mode.clockKHz} kHz arrives, and ${fault}`,
    );
    return undefined;
  }

  protected override onStop(): void {
    Object.assign(this.registers.fill(0), AT_RESET).set(IDS[this.part] ?? []);
    this.referenceResetAtUs = -Infinity;
    this.hasReference = false;
    this.fifo = [];
  }

  protected override listens(): boolean {
    const { chip } = this;
    const what = 'the chip was addressed after the reset of its reference clock';
    return (
      super.listens('i2c') &&
      expectDelay(chip, 'reset was held', this.resetPulseUs, 20_000) &&
      expectDelay(chip, what, chip.nowUs - this.referenceResetAtUs, 50_000)
    );
  }

  private isSending(): boolean {
    const hasClocks = this.part === 'ite,it6610' ? this.is(0x62, 0x01, 0x01) : this.is(GATES, 0x50, 0);
    const hasPlls = this.is(0x62, 0x4c, 0x08) && this.is(0x64, 0x44, 0x04);
    const isAwake = this.is(RESETS, 0x28, 0) && this.is(0x05, 0x01, 0) && this.at(0x61) === 0;
    return this.hasReference && hasClocks && hasPlls && isAwake && this.is(0xc1, 0x01, 0);
  }

  private faultFor({ clockKHz, interlaced }: Mode): string | undefined {
    const lines =
      endpointsOf(this.chip.node)
        .find(({ port }) => port === 0)
        ?.node.u32('bus-width') ?? 24;
    if (this.at(0x70) !== (lines === 12 ? 0x04 : 0)) return `the input is not set for ${lines} lines`;
    if (interlaced || clockKHz < 25_000 || (clockKHz * 24) / lines > 148_500)
      return 'the chip cannot send it';
    const isSlow = clockKHz <= 80_000;
    const fitsBoth = this.is(0x62, 0x90, isSlow ? 0x10 : 0x80) && this.is(0x64, 0x88, isSlow ? 0x08 : 0x80);
    const fitsIt66121 = this.is(0x64, 0x01, isSlow ? 0x01 : 0) && this.is(0x68, 0x10, isSlow ? 0x10 : 0);
    return fitsBoth && (fitsIt66121 || this.part === 'ite,it6610')
      ? undefined
      : 'the PLLs are set for another clock';
  }

  private suitsMonitor(): boolean {
    const { monitor, options } = this.chip;
    // A monitor that cannot be asked has to be taken for DVI.
    if (!monitor || options.ddc || !isHdmiSink(monitor.edid)) return this.at(0xc0) === 0;
    const sum = this.registers
      .subarray(INFOFRAME, INFOFRAME + 14)
      .reduce((total, byte) => total + byte, AVI_HEADER_SUM);
    return this.at(0xc0) === 0x01 && this.at(0xcd) === 0x03 && sum % 256 === 0;
  }

  private at(register: number): number {
    return this.registers[register] ?? 0;
  }

  private is(register: number, mask: number, bits: number): boolean {
    return (this.at(register) & mask) === bits;
  }

  private read(register: number): number {
    if (register === FIFO) return this.fifo.shift() ?? 0;
    if (register === STATUS) return (this.isInterrupting ? 0x80 : 0) | (this.hasMonitor ? 0x60 : 0);
    return this.at(register);
  }

  private write(register: number, value: number): void {
    if (register === RESETS && value & ~this.at(RESETS) & 0x20) {
      this.referenceResetAtUs = this.chip.nowUs;
      this.hasReference = true;
    }
    if (register === DDC_COMMAND) this.runDdc(value);
    else if (register === STATUS)
      this.registers[EVENTS] = this.at(EVENTS) & ~(value & 0x01 ? this.at(0x0c) : 0);
    else if (register >= RESETS) this.registers[register] = value;
  }

  private runDdc(command: number): void {
    const { monitor, options } = this.chip;
    const length = this.at(0x13);
    if (command !== 0x03) {
      this.fifo = [];
      this.registers[DDC_STATE] = 0x82;
    } else if (this.fifo.length + length > 32) {
      this.chip.violation(
        'bad-frame',
        `${this.fifo.length + length} bytes do not fit into the DDC FIFO of 32`,
      );
    } else if (options.ddc === 'silent' || this.at(0x10) !== 0x01) this.registers[DDC_STATE] = 0x40;
    else if (!monitor?.isPlugged || options.ddc || this.at(0x11) !== 0xa0) this.registers[DDC_STATE] = 0x22;
    else {
      const start = this.at(0x14) * 256 + this.at(0x12);
      this.fifo.push(...Array.from({ length }, (_, index) => monitor.edid[start + index] ?? 0xff));
      this.registers[DDC_STATE] = 0x80;
    }
  }

  private driveInterrupt(): void {
    this.interrupt.drive(this.isInterrupting ? 1 : 0);
  }
}
