import { formatMode, hex, refreshHz } from '@firstlight/core';
import {
  BaseModel,
  type ChipPin,
  expectDelay,
  type I2cTarget,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';

const CONTROL = 0x1a;
const TMDS_OFF_OR_MUTED = 0x18;
const REQUEST = 0x04;
const GRANT = 0x02;
const HDMI = 0x01;
const ID = 0x1b;
const POWER_STATE = 0x1e;
const EVENT_MASK = 0x3c;
const EVENTS = 0x3d;
const PLUG_EVENT = 0x01;
const PLUGGED = 0x04;
const UNLOCK = 0xc7;
/** The sum of the infoframe's header, which the chip adds itself. */
const AVI_HEADER_SUM = 0x82 + 0x02 + 0x0d;

/**
 * Options: `id` replaces the first ID byte; `stuckDdc` is "grant" or "release", for a switch that never does that;
 * `naksAfterDdc` is how often the chip fails to answer after each DDC transaction.
 */
export default class Sii902xModel extends BaseModel {
  readonly registers = new Uint8Array(256);
  readonly passesDdc = false;
  private readonly interrupt: ChipPin;
  private isUnlocked = false;
  private wasPlugged = false;
  private ddc: 'idle' | 'requested' | 'granted' | 'joined' = 'idle';
  private ddcEndedAtUs = -Infinity;
  private naksLeft = 0;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['iovcc', 'cvcc12'],
      reset: { pin: 'reset', runsAt: 0, undriven: 0 },
      needsReset: true,
      resetPulseUs: 150,
    });
    this.interrupt = chip.interrupt();
    this.restart();
    this.serveRegisters({
      read: (register) => this.read(register),
      write: (register, value) => this.write(register, value),
      stop: () => this.driveInterrupt(),
    });
    chip.joinI2c(this.ddcPort());
  }

  private get isPlugged(): boolean {
    return this.chip.monitor?.isPlugged ?? false;
  }

  override onChange(): void {
    if (!this.isRunning) this.restart();
    if (this.isPlugged !== this.wasPlugged) this.registers[EVENTS] = PLUG_EVENT;
    this.wasPlugged = this.isPlugged;
    this.driveInterrupt();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const isSending = !(this.at(CONTROL) & TMDS_OFF_OR_MUTED) && (this.at(POWER_STATE) & 0x03) === 0;
    return input && isSending && this.isSetUpFor(input) ? input : undefined;
  }

  private isSetUpFor({ mode }: VideoSignal): boolean {
    const word = (register: number): number => this.at(register) | (this.at(register + 1) << 8);
    const isSameMode =
      word(0) === Math.floor(mode.clockKHz / 10) &&
      Math.abs(word(2) - refreshHz(mode)) <= 0.5 &&
      word(4) === mode.hactive &&
      word(6) === mode.vactive;
    if (!isSameMode || mode.interlaced || mode.clockKHz < 25_000 || mode.clockKHz > 165_000) {
      const set = `${word(4)}x${word(6)}@${word(2)} at ${word(0) * 10} kHz`;
      this.chip.violation(
        'wrong-video',
        `the chip is set to ${set}, and cannot send ${formatMode(mode)} at ${mode.clockKHz} kHz`,
      );
      return false;
    }
    const sum = this.registers.subarray(0x0c, 0x1a).reduce((total, byte) => total + byte, AVI_HEADER_SUM);
    if (!(this.at(CONTROL) & HDMI) || sum % 256 === 0) return true;
    this.chip.violation('bad-frame', 'the AVI infoframe has a wrong checksum');
    return false;
  }

  private at(register: number): number {
    return this.registers[register] ?? 0;
  }

  private restart(): void {
    this.registers.fill(0);
    this.registers.set([0x10, Number(this.chip.options.id ?? 0xb0), 0x02, 0x03, 0x02], CONTROL);
    this.registers[EVENTS] = this.isPlugged ? PLUG_EVENT : 0;
    this.isUnlocked = false;
    this.ddc = 'idle';
  }

  private driveInterrupt(): void {
    this.interrupt.drive(this.at(EVENTS) & this.at(EVENT_MASK) ? 1 : 0);
  }

  private ddcPort(): I2cTarget {
    const { chip } = this;
    return {
      acknowledges: (address) => this.ddc === 'joined' && chip.monitor?.ddc.acknowledges(address) === true,
      write: (address, bytes) => chip.monitor?.ddc.write(address, bytes),
      read: (address, length) => chip.monitor?.ddc.read(address, length) ?? [],
      stop: () => {
        chip.monitor?.ddc.stop?.();
        this.ddcEndedAtUs = chip.nowUs;
        this.naksLeft = Number(chip.options.naksAfterDdc ?? 0);
      },
    };
  }

  protected override listens(): boolean {
    const { chip } = this;
    if (!super.listens('i2c')) return false;
    expectDelay(chip, 'the chip was addressed after a DDC transaction', chip.nowUs - this.ddcEndedAtUs, 30);
    return this.naksLeft-- <= 0;
  }

  private isReachable(register: number): boolean {
    const isBlocked = this.ddc === 'joined' && register !== CONTROL;
    if (this.isUnlocked && !isBlocked) return true;
    const when = isBlocked ? 'while the DDC switch was closed' : 'before 0xc7 was cleared';
    this.chip.violation('wrong-order', `register ${hex(register)} was used ${when}`);
    return false;
  }

  private read(register: number): number {
    if (!this.isReachable(register)) return 0;
    if (register === EVENTS) return this.at(EVENTS) | (this.isPlugged ? PLUGGED : 0);
    if (register !== CONTROL) return this.at(register);
    const bits = { idle: 0, requested: REQUEST, granted: REQUEST | GRANT, joined: REQUEST | GRANT }[this.ddc];
    // The grant takes one poll, so that a driver has to wait for it.
    if (this.ddc === 'requested' && this.chip.options.stuckDdc !== 'grant') this.ddc = 'granted';
    return this.at(CONTROL) | bits;
  }

  private write(register: number, value: number): void {
    if (register === UNLOCK) this.isUnlocked = value === 0;
    else if (!this.isReachable(register) || (register >= ID && register < POWER_STATE)) return;
    else if (register === EVENTS) this.registers[EVENTS] = this.at(EVENTS) & ~value;
    else if (register === CONTROL) this.writeControl(value);
    else this.registers[register] = value;
  }

  private writeControl(value: number): void {
    this.registers[CONTROL] = value & ~(REQUEST | GRANT);
    const isGranted = this.ddc === 'granted' || this.ddc === 'joined';
    if (!(value & REQUEST)) {
      if (!isGranted || this.chip.options.stuckDdc !== 'release') this.ddc = 'idle';
    } else if (!(value & GRANT)) this.ddc = isGranted ? 'granted' : 'requested';
    else if (isGranted) this.ddc = 'joined';
    else this.chip.violation('wrong-order', 'the DDC switch was closed before the chip granted the bus');
  }
}
