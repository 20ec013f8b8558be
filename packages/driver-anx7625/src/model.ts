import { type AuxReply, hex } from '@firstlight/core';
import {
  BaseModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';
import { type PllRatio, runningInput, videoFault } from './model-input.js';

/** Each address, with the register that has to be written first after a change to it. */
const GUARDS = [0x2a00, 0x2c00, 0x38d1, 0x3900, 0x3d60, 0x3f39, 0x427f];
const SUPPLIES = ['vdd10', 'vdd18', 'vdd33'];
const FLASH_LOAD_US = 11_000;
const FIRMWARE_START_US = 500;
const TRIES_WHILE_DEFERRED = 8;

/**
 * Its registers are numbered 0xAARR, for register RR at the I2C address AA. The option `failedLoads` is the number
 * of starts in which the firmware does not load.
 */
export default class Anx7625Model extends BaseModel {
  readonly registers = new Uint8Array(0x4300);
  private readonly enable: ChipPin;
  private readonly interrupt: ChipPin;
  private readonly rails: readonly ChipRail[];
  private wasEnabled: boolean;
  private hadSupplies = false;
  private starts = 0;
  private lastAddress: number | undefined;
  private firmwareRestartAtUs: number | undefined;
  private hadHpd = false;
  /** The firmware has been told to go on without HDCP, since the sink came. */
  private isLinkStarted = false;
  private pll: PllRatio | undefined;
  private pllLoadLowAtUs = 0;

  constructor(chip: SimChip) {
    const hasReset = chip.pin('reset').present;
    super(chip, {
      supplies: SUPPLIES,
      powerLine: { pin: 'enable', runsAt: 1 },
      reset: { pin: 'reset', runsAt: 1 },
      betweenSuppliesUs: 2000,
      powerToReleaseUs: 10_000,
      startToListenUs: hasReset ? 10_000 : 0,
      resetToPowerOffUs: 1000,
    });
    this.enable = chip.pin('enable');
    this.interrupt = chip.interrupt();
    this.rails = SUPPLIES.map((name) => chip.rail(name));
    this.wasEnabled = this.enable.level === 1;
    for (const guard of GUARDS) {
      const base = guard & 0xff00;
      this.serveRegisters({
        address: guard >> 8,
        read: (register) => (this.follow(guard, false), this.read(base + register)),
        write: (register, value) => {
          this.follow(guard, base + register === guard && value === 0);
          this.write(base + register, value);
        },
      });
    }
  }

  private get hasFirmware(): boolean {
    return this.starts > Number(this.chip.options.failedLoads ?? 0) && this.runningForUs >= FLASH_LOAD_US;
  }

  /** With USB power delivery on, the firmware waits for a Type-C partner. */
  private get servesDisplay(): boolean {
    return this.firmwareRestartAtUs !== undefined && (this.byte(0x3f28) & 0x40) !== 0;
  }

  override onChange(): void {
    this.judgeEnable();
    const hasHpd = this.servesDisplay && this.chip.dpSink?.hpd === true;
    if (hasHpd !== this.hadHpd && this.isRunning) this.registers[0x3f44] = this.byte(0x3f44) | 0x80;
    this.hadHpd = hasHpd;
    this.isLinkStarted &&= hasHpd;
    this.interrupt.drive(this.byte(0x3f44) ? 1 : 0);
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const sink = this.chip.dpSink;
    const source = runningInput(this.byte);
    const isSending = this.isLinkStarted && (this.byte(0x3f28) & 0x30) === 0x20;
    if (!input || !isSending || !sink?.isAwake || !source || (source === 'dsi' && !this.pll))
      return undefined;

    // The firmware's part: the best link that trains.
    const lanes = Math.min(sink.maxLanes, 2);
    const rates = sink.ratesMbps.filter((mbps) => mbps <= 5400).reverse();
    if (!rates.some((rateMbps) => sink.train({ lanes, rateMbps }))) return undefined;
    const { clockKHz } = input.mode;
    const fits = sink.carries(clockKHz, (sink.bitsPerColor ?? 6) > 6 ? 24 : 18);
    const fault =
      videoFault(this.byte, source === 'dsi' ? this.pll : undefined, input) ??
      (fits ? undefined : `${clockKHz} kHz does not fit the link`);
    if (fault === undefined) return input;
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStart(): void {
    this.starts++;
  }

  protected override onStop(): void {
    this.registers.fill(0);
    this.lastAddress = this.firmwareRestartAtUs = this.pll = undefined;
  }

  private readonly byte = (register: number): number => this.registers[register] ?? 0;

  /** The base takes `enable` for one more supply. It has to come after the others, and go before them. */
  private judgeEnable(): void {
    const { chip, enable, rails, wasEnabled } = this;
    this.wasEnabled = enable.level === 1;
    if (!enable.present) return;
    const areOn = rails.every(({ isOn }) => isOn);
    if (this.wasEnabled && !areOn) chip.violation('wrong-order', 'enable was 1 without all three supplies');
    else if (this.wasEnabled && !wasEnabled)
      expectDelay(chip, 'enable went to 1 after power', Math.min(...rails.map(({ forUs }) => forUs)), 13_000);
    else if (this.hadSupplies && !areOn) expectDelay(chip, 'power went after enable', enable.forUs, 1000);
    this.hadSupplies = areOn;
  }

  private follow(guard: number, isGuardWrite: boolean): void {
    const address = guard >> 8;
    if ((this.lastAddress ?? address) !== address && !isGuardWrite)
      this.chip.violation('wrong-order', `the address changed to ${hex(address)} without its guard write`);
    this.lastAddress = address;
  }

  private read(register: number): number {
    if (register === 0x3f05) return this.hasFirmware ? 0x80 : 0;
    if (register === 0x3f45) return this.hadHpd ? 0x80 : 0;
    if (register !== 0x3f49) return this.byte(register);
    return this.chip.nowUs - (this.firmwareRestartAtUs ?? Infinity) >= FIRMWARE_START_US ? 0x40 : 0;
  }

  private write(register: number, value: number): void {
    const { chip, byte } = this;
    const before = byte(register);
    this.registers[register] = value;
    if (register === 0x3f14 && value & 0x10) this.registers[register] = this.sendAux() ? 0 : 1;
    else if (register === 0x422a) this.loadPll(before & 0x18, value & 0x18);
    else if (register === 0x42ff && value & 1)
      this.isLinkStarted = this.hadHpd && !(byte(0x42ee) & 0x60) && (byte(0x42ec) & 0x10) !== 0;
    else if (register === 0x3f88) {
      const restarts = before & 0x40 && !(value & 0x40) && this.hasFirmware && byte(0x3f3f) === 0x80;
      this.firmwareRestartAtUs = restarts ? chip.nowUs : undefined;
    }
    if (register === 0x3f88 || register === 0x3f44) chip.changed();
  }

  private loadPll(before: number, now: number): void {
    const { chip, byte } = this;
    const triple = (first: number): number => (byte(first) << 16) | (byte(first + 1) << 8) | byte(first + 2);
    if (now === 0) this.pllLoadLowAtUs = chip.nowUs;
    if (before !== 0 || now !== 0x18) return;
    const hasWaited = expectDelay(
      chip,
      "the PLL's ratio was loaded after its release",
      chip.nowUs - this.pllLoadLowAtUs,
      1000,
    );
    this.pll = hasWaited ? { m: triple(0x421e), n: triple(0x4221) } : undefined;
  }

  /** True if the whole of it was acknowledged. */
  private sendAux(): boolean {
    const { byte, registers } = this;
    const [length, asked] = [(byte(0x3f27) >> 4) + 1, byte(0x3f27) & 0x0f];
    const isRead = (asked & 1) === 1;
    const request = {
      command: isRead ? asked & ~0x4 : asked,
      address: byte(0x3f11) | (byte(0x3f12) << 8) | ((byte(0x3f13) & 0x0f) << 16),
      length,
      ...(!isRead && { write: registers.slice(0x3f15, 0x3f15 + length) }),
    };
    const sink = this.servesDisplay && !(asked & 0x2) ? this.chip.dpSink : undefined;
    let reply: AuxReply | undefined;
    for (let tries = 0; tries < TRIES_WHILE_DEFERRED && (!reply || reply.outcome.endsWith('defer')); tries++)
      reply = sink?.transfer(request) ?? { outcome: 'none' };
    registers.set(reply?.data ?? [], 0x3f15);
    return reply?.outcome === 'ack' && (reply.data?.length ?? reply.written ?? length) === length;
  }
}
