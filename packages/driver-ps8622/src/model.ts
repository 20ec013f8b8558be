import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';

const PAGES = [0, 1, 2, 4];
// Registers as 0xPRR, with their page.
const MAX_LANES = 0x102;
const LANES = 0x121;
const PWM_SOURCE = 0x1a5;
const PWM_LEVEL = 0x1a7;
const OUTPUT_FORMAT = 0x1cc;
const HPD = 0x2a1;
const CLOCK_SWITCH = 0x459;
const HPD_HIGH = 0x80;
const OWN_PWM = 0x20;

/**
 * The probe releases reset at any time, so a release is judged only once the chip is addressed: one that came
 * too early is "short-delay", and one that came too late "long-delay".
 */
export default class Ps8622Model implements ChipModel {
  readonly registers = new Map<number, number>();
  private readonly sleepN: ChipPin;
  private readonly resetN: ChipPin;
  private readonly vdd12: ChipRail;
  private wasAwake: boolean;
  private asleepAtUs = -Infinity;
  private resetAtUs: number | undefined;
  /** How long the chip had been powered, awake and in reset when that ended. */
  private windowUs: number | undefined;

  constructor(private readonly chip: SimChip) {
    this.sleepN = chip.pin('sleep', { undriven: 1 });
    this.resetN = chip.pin('reset', { undriven: 1 });
    this.vdd12 = chip.rail('vdd12');
    this.wasAwake = this.sleepN.level === 1;
    const pageAt = (address: number): number => address - (chip.node.u32('reg') ?? 0);
    chip.joinI2c({
      acknowledges: (address) => PAGES.includes(pageAt(address)) && this.answers(),
      write: (address, bytes) => this.write(pageAt(address), bytes),
      read: (_, length) => new Uint8Array(length),
    });
  }

  /** What its own PWM puts out, from 0 to 255. */
  get brightness(): number {
    return this.at(PWM_SOURCE) & OWN_PWM ? this.at(PWM_LEVEL) : 0;
  }

  private get isLinked(): boolean {
    return (this.at(HPD) & HPD_HIGH) !== 0;
  }

  onChange(): void {
    const { chip, sleepN, vdd12 } = this;
    const [isAwake, isInReset] = [sleepN.level === 1, this.resetN.level === 0];
    if (this.isLinked && isAwake && !vdd12.isOn)
      chip.violation('wrong-order', 'power went before the chip was put to sleep');
    if (this.wasAwake && !isAwake) this.asleepAtUs = chip.nowUs;
    if (!this.wasAwake && isAwake)
      expectDelay(chip, 'the chip was woken again', chip.nowUs - this.asleepAtUs, 500_000);
    this.wasAwake = isAwake;

    if (isInReset && this.resetAtUs === undefined) {
      expectDelay(chip, 'reset was asserted after sleep', chip.nowUs - this.asleepAtUs, 10_000);
      this.resetAtUs = chip.nowUs;
    } else if (!isInReset && this.resetAtUs !== undefined) {
      this.windowUs = Math.min(vdd12.forUs, sleepN.forUs, chip.nowUs - this.resetAtUs);
      this.resetAtUs = undefined;
    }
    if (isAwake && !isInReset && vdd12.isOn) return;
    this.registers.clear();
    this.windowUs = undefined;
  }

  output(input: VideoSignal | undefined): VideoSignal | undefined {
    const [most, lanes] = [this.at(MAX_LANES) & 0x1f, this.at(LANES) & 0x1f];
    const hasLanes =
      lanes >= 1 && lanes <= most && most <= (this.chip.compatible === 'parade,ps8625' ? 2 : 1);
    const isSetUp = [PWM_SOURCE, OUTPUT_FORMAT, CLOCK_SWITCH].every((register) =>
      this.registers.has(register),
    );
    return this.isLinked && hasLanes && isSetUp ? input : undefined;
  }

  private at(register: number): number {
    return this.registers.get(register) ?? 0;
  }

  private answers(): boolean {
    const { chip, windowUs } = this;
    if (!this.vdd12.isOn) chip.violation('unpowered-traffic', 'an I2C transfer came without power');
    else if (this.resetN.level === 0 || this.sleepN.level === 0)
      chip.violation('traffic-in-reset', 'an I2C transfer came during reset or sleep');
    else if (windowUs === undefined)
      chip.violation('wrong-order', 'the chip has not been reset since it got power');
    else if (windowUs > 30_000)
      chip.violation('long-delay', `reset ended ${windowUs} µs after power, and the chip allows 30000 µs`);
    else {
      return (
        expectDelay(chip, 'reset ended after power', windowUs, 13_000) &&
        expectDelay(chip, 'an I2C transfer came after reset', this.resetN.forUs, 20_000)
      );
    }
    return false;
  }

  private write(page: number, bytes: Uint8Array): void {
    const [offset = 0, value = 0] = bytes;
    const register = (page << 8) | offset;
    if (bytes.length !== 2) this.chip.violation('bad-frame', 'a write has to be one register and one value');
    else if (this.isLinked && register !== PWM_LEVEL && register !== HPD)
      this.chip.violation(
        'wrong-order',
        'the set-up went on after HPD had told the source to train the link',
      );
    else this.registers.set(register, value);
  }
}
