import { type DsiMessage, type DsiSettings, FirstlightError, hex } from '@firstlight/core';
import { BaseModel, expectDelay, expectVideo, type SimChip } from '@firstlight/host-sim';

const PAGE_KEY = 'ff,98,6,4';
/** Register 0x30 of page 1 picks from these. */
const LINES = [864, 854, 800, 640, 720];

/** The controller, whatever the glass. The option `failMessage` fails the message of that number, counted from 1. */
class Ili9806eModel extends BaseModel {
  /** By 0xPPRR: page, then register. */
  readonly registers = new Map<number, number>();
  private page = 0;
  private isAwake = false;
  private isDisplayOn = false;
  private sleepChangedAtUs = -Infinity;
  private messageCount = 0;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd', 'vccio'],
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 10_000,
      startToListenUs: 10_000,
    });
  }

  override get showsPicture(): boolean {
    const { chip } = this;
    const vactive = LINES[this.registers.get(0x0130) ?? 0];
    if (!this.isAwake || !this.isDisplayOn || !chip.input || vactive === undefined) return false;
    const { dsi } = chip.input;
    if (dsi?.lanes === 2 && dsi.format === 'RGB888') return expectVideo(chip, { hactive: 480, vactive });
    chip.violation('wrong-video', 'video has to arrive on 2 DSI lanes as RGB888');
    return false;
  }

  protected override onStop(): void {
    if (!this.isAwake)
      expectDelay(this.chip, 'it was stopped after sleep in', this.sinceSleepChangeUs, 120_000);
    this.registers.clear();
    this.page = 0;
    this.isAwake = this.isDisplayOn = false;
    this.sleepChangedAtUs = -Infinity;
  }

  dsi({ type, write }: DsiMessage): undefined {
    const { chip } = this;
    if (++this.messageCount === chip.options.failMessage)
      throw new FirstlightError('bus-error', `message ${this.messageCount} was made to fail`);
    if (!this.listens('dsi')) return;
    const [command, ...parameters] = write;
    const fittingType = [0x05, 0x15][parameters.length] ?? 0x39;
    if (command === undefined || type !== fittingType)
      chip.violation('bad-frame', `a packet of type ${hex(type)} with ${write.length} bytes is no DCS write`);
    else if (command === 0xff) this.selectPage(parameters);
    else if (parameters[0] === undefined) this.obey(command);
    else this.registers.set((this.page << 8) | command, parameters[0]);
  }

  preset(): DsiSettings {
    if (this.listens('dsi')) {
      this.registers.set(0x0130, LINES.indexOf(640));
      this.isAwake = this.isDisplayOn = true;
    }
    return { lanes: 2, format: 'RGB888', flags: ['video'] };
  }

  private get sinceSleepChangeUs(): number {
    return this.chip.nowUs - this.sleepChangedAtUs;
  }

  private selectPage(parameters: readonly number[]): void {
    const key = parameters.slice(0, -1).map((byte) => byte.toString(16));
    if (key.join() === PAGE_KEY) this.page = parameters.at(-1) ?? 0;
    else this.chip.violation('bad-frame', 'a page select has the wrong key or length');
  }

  private obey(command: number): void {
    const { chip } = this;
    if (this.page !== 0) {
      chip.violation('wrong-order', `command ${hex(command)} came on page ${this.page}, and needs page 0`);
    } else if (command === 0x10 || command === 0x11) {
      this.isAwake = command === 0x11;
      this.sleepChangedAtUs = chip.nowUs;
    } else if (command === 0x28 || command === 0x29) {
      this.isDisplayOn = command === 0x29;
      if (this.isDisplayOn && this.isAwake)
        expectDelay(chip, 'the display went on after sleep out', this.sinceSleepChangeUs, 120_000);
    }
  }
}

export { Ili9806eModel as Com35h3p70ulc, Ili9806eModel as Dmt028vghmcmi1d };
