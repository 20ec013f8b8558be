import { type DsiMessage, hex, type Mode } from '@firstlight/core';
import { BaseModel, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const GENERIC_LONG_WRITE = 0x29;

const START_PHY = 0x0104;
const START_DSI = 0x0204;
const LANES = 0x0210;
const LCD_CONTROL = 0x0420;
const FIRST_TIMING = 0x0424;
const SYSTEM_CONTROL = 0x0464;

/** The bits of `LCD_CONTROL`. */
const OWN_TIMING = 1 << 4;
const RGB888 = 1 << 8;
const LOW_HSYNC = 1 << 17;
const LOW_VSYNC = 1 << 19;

/** The figures in the four timing registers: low half, then high half. */
const TIMING = [
  ['hsyncLen', 'hbackPorch'],
  ['hactive', 'hfrontPorch'],
  ['vsyncLen', 'vbackPorch'],
  ['vactive', 'vfrontPorch'],
] as const;

/** A TC358762. It forgets its registers without power and in reset. */
export default class Tc358762Model extends BaseModel {
  readonly registers = new Map<number, number>();
  private clocksSetAtUs: number | undefined;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vddc'],
      reset: { pin: 'reset', runsAt: 1 },
      powerToReleaseUs: 0,
      ...(chip.pin('reset').present && { startToListenUs: 5000 }),
    });
  }

  dsi({ type, write }: DsiMessage): undefined {
    const { chip } = this;
    if (!this.listens('dsi')) return;
    if (type !== GENERIC_LONG_WRITE || write.length !== 6) {
      chip.violation(
        'bad-frame',
        `a packet of type ${hex(type)} with ${write.length} bytes is no register write`,
      );
      return;
    }
    const packet = Buffer.from(write);
    const [register, value] = [packet.readUInt16LE(0), packet.readUInt32LE(2)];
    this.registers.set(register, value);
    if (register === SYSTEM_CONTROL) this.clocksSetAtUs = chip.nowUs;
    if (register === START_PHY && value === 1) this.judgeStart();
    if (register === START_DSI && value === 1 && this.registers.get(START_PHY) !== 1)
      chip.violation('wrong-order', 'DSI was started before the physical layer');
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const { registers } = this;
    if (!input || registers.get(START_PHY) !== 1 || registers.get(START_DSI) !== 1) return undefined;
    const objection = this.objectionToLink(input) ?? this.objectionToTiming(input.mode);
    if (objection === undefined) return { mode: input.mode, format: 'RGB888_1X24', flags: input.flags };
    this.chip.violation('wrong-video', objection);
    return undefined;
  }

  protected override onStop(): void {
    this.registers.clear();
    this.clocksSetAtUs = undefined;
  }

  private judgeStart(): void {
    const { chip, clocksSetAtUs } = this;
    if (clocksSetAtUs === undefined)
      chip.violation('wrong-order', 'the physical layer was started before the system clocks');
    else
      expectDelay(
        chip,
        'the physical layer was started after the system clocks',
        chip.nowUs - clocksSetAtUs,
        100_000,
      );
  }

  private objectionToLink({ dsi }: VideoSignal): string | undefined {
    if (dsi?.lanes !== 1 || dsi.format !== 'RGB888') return 'video has to arrive on one DSI lane as RGB888';
    if (this.registers.get(LANES) !== 0b11)
      return 'the clock lane and lane 0, and no other, have to be enabled';
    const wanted = OWN_TIMING | RGB888;
    return ((this.registers.get(LCD_CONTROL) ?? 0) & wanted) === wanted
      ? undefined
      : 'the output is not set to RGB888 with its own timing';
  }

  private objectionToTiming(mode: Mode): string | undefined {
    const control = this.registers.get(LCD_CONTROL) ?? 0;
    for (const [sync, bit] of [
      ['hsync', LOW_HSYNC],
      ['vsync', LOW_VSYNC],
    ] as const) {
      const polarity = control & bit ? 'low' : 'high';
      if (polarity !== (mode[sync] ?? polarity))
        return `${sync} is set to active ${polarity}, unlike the mode's`;
    }
    for (const [index, [low, high]] of TIMING.entries()) {
      // A register that is left at its default is not judged, since the defaults are not known.
      const value = this.registers.get(FIRST_TIMING + 4 * index);
      if (value !== undefined && ((value & 0xffff) !== mode[low] || value >>> 16 !== mode[high]))
        return `${low} and ${high} are set to ${value & 0xffff} and ${value >>> 16}, and the mode has ${mode[low]} and ${mode[high]}`;
    }
    return undefined;
  }
}
