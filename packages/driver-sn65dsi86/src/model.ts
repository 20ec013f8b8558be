import type { AuxReply } from '@firstlight/core';
import {
  BaseModel,
  type ChipPin,
  expectDelay,
  type LentLine,
  type LentSwitch,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';
import { laneFault, videoFault } from './model-video.js';

const IDENTITY = [0x36, 0x38, 0x49, 0x53, 0x44, 0x20, 0x20, 0x20];
const AFTER_RESET = { 0x0a: 0x02, 0x10: 0x3e, 0x59: 0xe4, 0x5a: 0x05, 0x93: 0x04, 0x94: 0x20 };
/** By clock code: the reference clock, or else the DSI clock. */
const CLOCKS_MHZ = [
  [12, 468],
  [19.2, 384],
  [26, 416],
  [27, 486],
  [38.4, 460.8],
] as const;
const RATES_MBPS = [0, 1620, 2160, 2430, 2700, 3240, 4320, 5400];
const HPD_FILTER_US = 400_000;
const PLL_LOCK_US = 200;
const TRAINING_US = 200;
const TRIES_WHILE_DEFERRED = 8;

/**
 * Options: `pllLockUs` and `trainingUs` are how long those take, with Infinity for never; `refclkHz` is the true rate
 * of a reference clock for which the tree gives none.
 */
export default class Sn65dsi86Model extends BaseModel {
  readonly registers = new Uint8Array(256);
  private readonly refclk: ReturnType<SimChip['referenceClock']> | undefined;
  private readonly interrupt: ChipPin;
  private readonly pins: readonly LentLine[];
  private readonly pwm: LentSwitch;
  private pllStartAtUs = Infinity;
  private training: { readonly endsAtUs: number; readonly isGood: boolean } | undefined;
  private hadHpd = false;
  private timingAtUs = -Infinity;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vcc', 'vcca', 'vccio', 'vpll'],
      reset: { pin: 'enable', runsAt: 1 },
      powerToReleaseUs: 100,
      startToListenUs: 20,
    });
    const hasReference = chip.node.strings('clock-names').includes('refclk');
    this.refclk = hasReference ? chip.referenceClock('refclk') : undefined;
    this.interrupt = chip.interrupt();
    this.pins = [1, 2, 3, 4].map((pin) => chip.lends.line(pin));
    this.pwm = chip.lends.pwm(0);
    this.onStop();
    this.serveRegisters({ read: (at) => this.read(at), write: (at, value) => this.write(at, value) });
  }

  /** Its clock runs, at the rate that the clock code names. */
  private get hasClock(): boolean {
    const { chip, refclk } = this;
    const clocks = CLOCKS_MHZ[(this.byte(0x0a) >> 1) & 7];
    if (!clocks) return false;
    const [referenceMHz, dsiMHz] = clocks;
    if (refclk) {
      const hz = refclk.rateHz ?? chip.options.refclkHz;
      return refclk.isOn && (hz === undefined || hz === referenceMHz * 1e6);
    }
    const { input } = chip;
    if (!chip.isDsiLinkUp || input?.dsi?.flags.includes('non-continuous-clock')) return false;
    return !input || Math.abs((input.mode.clockKHz * 3) / 1000 - dsiMHz) <= dsiMHz / 1000;
  }

  private get isLocked(): boolean {
    const lockUs = Number(this.chip.options.pllLockUs ?? PLL_LOCK_US);
    return this.hasClock && this.chip.nowUs - this.pllStartAtUs >= lockUs;
  }

  /** The filter is taken to delay only what the chip finds at its start. */
  private get filteredHpd(): boolean {
    return this.runningForUs >= HPD_FILTER_US && this.chip.dpSink?.hpd === true;
  }

  private get isLinkUp(): boolean {
    return this.training?.isGood === true && this.chip.nowUs >= this.training.endsAtUs;
  }

  override onChange(): void {
    const { byte, isRunning } = this;
    const hasHpd = this.chip.dpSink?.hpd === true;
    if (hasHpd !== this.hadHpd && isRunning && !(byte(0x5c) & 1))
      this.registers[0xf5] = byte(0xf5) | (hasHpd ? 0x02 : 0x04);
    this.hadHpd = hasHpd;
    this.interrupt.drive(byte(0xe0) & 1 && byte(0xf5) & byte(0xe6) ? 1 : 0);

    const useOf = (index: number): number => (byte(0x5f) >> (2 * index)) & 3;
    for (const [index, pin] of this.pins.entries())
      pin.drive(useOf(index) !== 1 ? undefined : (byte(0x5e) >> index) & 1 ? 1 : 0);
    const hasDuty = byte(0xa0) > 0 && (byte(0xa1) | byte(0xa2)) > 0 && (byte(0xa3) | byte(0xa4)) > 0;
    this.pwm.set(useOf(3) === 2 && (byte(0xa5) & 2) !== 0 && hasDuty && this.hasClock);
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const sink = this.chip.dpSink;
    if (!input || !(this.byte(0x5a) & 0x08) || !this.isLinkUp || !this.isLocked || !sink?.link)
      return undefined;
    const fault = videoFault(this.byte, input, sink);
    if (fault === undefined) return input;
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStop(): void {
    this.registers.fill(0).set(IDENTITY);
    Object.assign(this.registers, AFTER_RESET);
    this.pllStartAtUs = Infinity;
    this.training = undefined;
  }

  private readonly byte = (register: number): number => this.registers[register] ?? 0;

  private read(register: number): number {
    const value = this.byte(register);
    switch (register) {
      case 0x0a:
        return (value & 0x7e) | (this.isLocked ? 0x80 : 0) | (this.refclk?.isOn ? 0 : 1);
      case 0x5c:
        return (value & 0xef) | (this.filteredHpd && !(value & 1) ? 0x10 : 0);
      case 0x5e:
        return this.pins.reduce((bits, { level = 0 }, index) => bits | (level << (4 + index)), value & 0x0f);
      case 0x96:
        return this.chip.nowUs < (this.training?.endsAtUs ?? 0) ? 0x0a : Number(this.isLinkUp);
      default:
        return value;
    }
  }

  private write(register: number, value: number): void {
    const before = this.byte(register);
    if (register < IDENTITY.length) return;
    this.registers[register] = register === 0xf4 || register === 0xf5 ? before & ~value : value;
    // A link lasts only as long as what it was trained with.
    const linkBits = { 0x59: 0xff, 0x5a: 0xf1, 0x93: 0x30, 0x94: 0xe0, 0x95: 0x10 }[register] ?? 0;
    if ((before ^ value) & linkBits || register === 0x96) this.training = undefined;

    if (register === 0x78 && value & 1) this.sendAux();
    else if (register === 0x96 && value === 0x0a) this.train();
    else if (register === 0x0d && (before ^ value) & 1) {
      this.pllStartAtUs = value & 1 ? this.chip.nowUs : Infinity;
      this.training = undefined;
    } else if (register === 0x3a) this.timingAtUs = this.chip.nowUs;
    else if (register === 0x5a && value & ~before & 0x08)
      expectDelay(
        this.chip,
        'video was switched on after its timing',
        this.chip.nowUs - this.timingAtUs,
        10_000,
      );
    if ([0x0a, 0x5e, 0x5f, 0xa4, 0xa5, 0xe0, 0xe6, 0xf5].includes(register)) this.chip.changed();
  }

  private train(): void {
    const { chip, byte } = this;
    const sink = this.reachableSink();
    const link = {
      lanes: [0, 1, 2, 4][(byte(0x93) >> 4) & 3] ?? 0,
      rateMbps: RATES_MBPS[byte(0x94) >> 5] ?? 0,
    };
    const fault = laneFault(byte, chip.node, link.lanes);
    if (fault !== undefined) chip.violation('wrong-video', fault);
    const agreeOnScrambling = (byte(0x95) & 0x10) !== 0 || ((sink?.peek(0x10a) ?? 0) & 1) === 1;
    this.training = {
      endsAtUs: chip.nowUs + Number(chip.options.trainingUs ?? TRAINING_US),
      isGood: fault === undefined && this.isLocked && agreeOnScrambling && sink?.train(link) === true,
    };
    // Training leaves its own requests in the AUX registers.
    this.registers.fill(0xff, 0x64, 0x78);
  }

  private reachableSink(): SimChip['dpSink'] {
    return this.hasClock && (this.byte(0x5c) & 1 || this.filteredHpd) ? this.chip.dpSink : undefined;
  }

  private sendAux(): void {
    const { byte, registers } = this;
    const [command, length] = [byte(0x78) >> 4, byte(0x77) & 0x1f];
    const request = {
      command,
      address: ((byte(0x74) & 0x0f) << 16) | (byte(0x75) << 8) | byte(0x76),
      length,
      ...(length > 0 && !(command & 0x3) && { write: registers.slice(0x64, 0x64 + length) }),
    };
    let reply: AuxReply = { outcome: 'defer' };
    for (let tries = 0; tries < TRIES_WHILE_DEFERRED && reply.outcome.endsWith('defer'); tries++)
      reply = this.reachableSink()?.transfer(request) ?? { outcome: 'none' };

    const count = reply.data?.length ?? reply.written ?? length;
    const flags =
      reply.outcome === 'ack' ? (count < length ? 0x20 : 0) : reply.outcome.endsWith('nack') ? 0x40 : 0x08;
    registers.set(reply.data ?? [], 0x79);
    if (flags === 0x20) registers[0x77] = count;
    registers[0xf4] = byte(0xf4) | flags;
    registers[0x78] = command << 4;
  }
}
