import { decodeEdid, formatMode, type Mode } from '@firstlight/core';
import {
  BaseModel,
  type ChipPin,
  type ControlLine,
  type DpSinkOptions,
  expectDelay,
  type SimChip,
  type SimDpSink,
} from '@firstlight/host-sim';
import type { LimitsMs } from './named-glass.js';

/** How far a bridge or a board may move the clock to suit its PLL. */
const CLOCK_TOLERANCE = 0.1;

export const USUAL_START_US = 90_000;
/** eDP 1.4, with a backlight of 11 bits that is switched and set over AUX. */
export const AUX_BACKLIGHT_DPCD = { 0x700: 3, 0x701: 0x05, 0x702: 0x06, 0x724: 11 };
/** A made-up timing of 1920x1080 at 60 Hz. */
export const FULL_HD: Mode = {
  clockKHz: 138_770,
  hactive: 1920,
  hfrontPorch: 48,
  hsyncLen: 32,
  hbackPorch: 80,
  vactive: 1080,
  vfrontPorch: 8,
  vsyncLen: 8,
  vbackPorch: 16,
  hsync: 'low',
  vsync: 'low',
};

/** One particular panel. */
export interface Glass {
  readonly modes: readonly Pick<Mode, 'hactive' | 'vactive' | 'clockKHz'>[];
  readonly limitsMs: LimitsMs;
  readonly sink: DpSinkOptions;
  readonly powerLine?: ControlLine;
}

/** The EDID that a test has given the panel. */
export function chosenEdid({ options }: SimChip): Uint8Array | undefined {
  return (options.dp as DpSinkOptions | undefined)?.edid;
}

/** None, if a test has spoilt it. */
export function modesIn(edid: Uint8Array): readonly Mode[] {
  try {
    return decodeEdid(edid).modes;
  } catch {
    return [];
  }
}

/** A DisplayPort sink with a light, which holds power, video and light against the panel's waits. */
export abstract class PanelModel extends BaseModel {
  protected readonly sink: SimDpSink;
  private readonly hpdPin: ChipPin;
  private wasLit = false;
  private hadVideo = false;
  private darkSinceUs = -Infinity;

  constructor(
    chip: SimChip,
    private readonly glass: Glass,
  ) {
    const { unprepare } = glass.limitsMs;
    super(chip, {
      supplies: ['power'],
      powerLine: glass.powerLine,
      powerOffUs: unprepare && unprepare * 1000,
    });
    const [isOn, forUs] = [(): boolean => this.isPowered, (): number => this.runningForUs];
    const power = {
      get isOn() {
        return isOn();
      },
      get forUs() {
        return forUs();
      },
    };
    this.sink = chip.serveDp(power, glass.sink);
    this.hpdPin = chip.pin('hpd');
  }

  override get showsPicture(): boolean {
    const mode = this.chip.input?.mode;
    if (!mode || !this.sink.isAwake) return false;
    const fits = ({ hactive, vactive, clockKHz }: Glass['modes'][number]): boolean =>
      mode.hactive === hactive &&
      mode.vactive === vactive &&
      Math.abs(mode.clockKHz / clockKHz - 1) <= CLOCK_TOLERANCE;
    if (this.glass.modes.some(fits)) return true;
    this.chip.violation(
      'wrong-video',
      `${formatMode(mode)} at ${mode.clockKHz} kHz is none of the panel's modes`,
    );
    return false;
  }

  protected abstract get isLit(): boolean;

  /** Since the light went; Infinity if it has never been on. */
  protected get darkForUs(): number {
    return this.chip.nowUs - this.darkSinceUs;
  }

  override onChange(): void {
    const { chip, isLit, wasLit, hadVideo } = this;
    const hasVideo = chip.input !== undefined;
    this.wasLit = isLit;
    this.hadVideo = hasVideo;
    if (isLit && !wasLit) this.judgeLight();
    if (wasLit && !isLit) this.darkSinceUs = chip.nowUs;
    if (hadVideo && !hasVideo) {
      if (isLit) chip.violation('wrong-order', 'the video ended with the light on');
      else this.expect('the video ended after the light', this.darkForUs, this.glass.limitsMs.disable);
    }
    this.hpdPin.drive(this.sink.hpd ? 1 : 0);
  }

  protected override onStop(): void {
    if (this.wasLit) this.chip.violation('wrong-order', 'the power went with the light on');
  }

  protected expect(what: string, elapsedUs: number, minimumMs = 0): void {
    expectDelay(this.chip, what, elapsedUs, minimumMs * 1000);
  }

  private judgeLight(): void {
    const { chip, sink } = this;
    const { enable, prepareToEnable, poweredOnToEnable } = this.glass.limitsMs;
    if (!sink.hpd) chip.violation('wrong-order', 'the light came on before the panel had started');
    else if (!chip.input) chip.violation('wrong-order', 'the light came on without video');
    else {
      this.expect('the light came on after the video', chip.inputForUs, enable);
      this.expect('the light came on after HPD', sink.hpdForUs, prepareToEnable);
      this.expect('the light came on after power', this.runningForUs, poweredOnToEnable);
    }
  }
}
