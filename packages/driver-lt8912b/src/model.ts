import { decodeEdid, htotal, type Mode, vtotal } from '@firstlight/core';
import { BaseModel, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

/** One register of each part that the power-on set-up starts: clocks, output stage, control bus, PLL, receiver. */
// prettier-ignore
const STARTED = [[0x0b, 0x7c], [0x60, 0x82], [0x39, 0x45], [0x5a, 0x02], [0x41, 0x3c]] as const;

function takesHdmi(edid: Uint8Array | undefined): boolean {
  try {
    return edid !== undefined && decodeEdid(edid).hdmi;
  } catch {
    return false;
  }
}

/** The LT8912B at its two addresses. It takes new timings only with a restart of its synthesiser and its receiver. */
export default class Lt8912bModel extends BaseModel {
  readonly main = new Uint8Array(256);
  readonly receiver = new Uint8Array(256);
  private progress: 'timings' | 'synthesiser' | 'restarted' = 'timings';
  private stoppedAtUs = -Infinity;
  /** Judged at the restart: a monitor that is exchanged later is not the driver's fault. */
  private wasHdmiSink = false;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd', 'vccmipirx', 'vccsysclk', 'vcclvdstx', 'vcchdmitx', 'vcclvdspll', 'vcchdmipll'],
      reset: { pin: 'reset', runsAt: 0 },
      startToListenUs: 20_000,
    });
    this.serveRegisters({
      read: (register) =>
        register === 0xc1 ? 0x80 * Number(chip.monitor?.isPlugged ?? false) : (this.main[register] ?? 0),
      write: (register, value) => this.writeMain(register, value),
    });
    this.serveRegisters({
      address: 0x49,
      read: (register) => this.receiver[register] ?? 0,
      write: (register, value) => this.writeReceiver(register, value),
    });
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    // A new stream needs a new restart, and until then the old timings are no fault.
    if (!input && this.progress === 'restarted') this.progress = 'timings';
    if (!input || !this.isRunning || this.progress !== 'restarted') return undefined;
    const fault = this.faultInSetUp(input) ?? this.faultInTiming(input.mode);
    if (fault === undefined) return { mode: input.mode, format: 'FIXED', flags: [] };
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStop(): void {
    this.main.fill(0);
    this.receiver.fill(0);
    this.progress = 'timings';
  }

  private writeMain(register: number, value: number): void {
    const { nowUs, monitor } = this.chip;
    if (register === 0x03 && value === 0x7f) this.stoppedAtUs = nowUs;
    if (register === 0x03 && value === 0xff && this.main[0x03] === 0x7f && this.progress === 'synthesiser') {
      if (expectDelay(this.chip, 'the receiver left its reset', nowUs - this.stoppedAtUs, 10_000))
        this.progress = 'restarted';
      this.wasHdmiSink = takesHdmi(monitor?.edid);
    }
    this.main[register] = value;
  }

  private writeReceiver(register: number, value: number): void {
    if (register >= 0x34 && register <= 0x3f) this.progress = 'timings';
    if (register === 0x51 && value === 0 && this.receiver[0x51] === 0x80) this.progress = 'synthesiser';
    this.receiver[register] = value;
  }

  private faultInSetUp({ dsi }: VideoSignal): string | undefined {
    if (STARTED.some(([register, value]) => this.main[register] !== value))
      return 'the power-on set-up has not been sent since reset';
    const lanes = this.receiver[0x13] === 0 ? 4 : this.receiver[0x13];
    if (dsi?.lanes !== lanes || dsi?.format !== 'RGB888')
      return `it is set for ${String(lanes)} lanes of RGB888, which is not what arrives`;
    // Every HDMI sink takes DVI, which is all that can be sent without an EDID.
    return this.main[0xb2] === 1 && !this.wasHdmiSink ? 'it sends HDMI to a DVI monitor' : undefined;
  }

  private faultInTiming(mode: Mode): string | undefined {
    const words = new DataView(this.receiver.buffer);
    const pairs: Record<string, readonly [set: number | undefined, arriving: number]> = {
      'settling time': [this.receiver[0x11], mode.vactive === 1080 ? 10 : mode.vactive > 600 ? 8 : 4],
      'horizontal sync': [this.receiver[0x18], mode.hsyncLen],
      'vertical sync': [this.receiver[0x19], mode.vsyncLen],
      width: [words.getUint16(0x1c, true), mode.hactive],
      'horizontal total': [words.getUint16(0x34, true), htotal(mode)],
      'vertical total': [words.getUint16(0x36, true), vtotal(mode)],
      'vertical back porch': [words.getUint16(0x38, true), mode.vbackPorch],
      'vertical front porch': [words.getUint16(0x3a, true), mode.vfrontPorch],
      'horizontal back porch': [words.getUint16(0x3c, true), mode.hbackPorch],
      'horizontal front porch': [words.getUint16(0x3e, true), mode.hfrontPorch],
      'sync polarities': [this.main[0xab], 2 * Number(mode.hsync === 'high') + Number(mode.vsync === 'high')],
    };
    const [name, [set, arriving] = []] = Object.entries(pairs).find(([, [a, b]]) => a !== b) ?? [];
    return name && `the ${name} is set to ${String(set)}, and the video needs ${String(arriving)}`;
  }
}
