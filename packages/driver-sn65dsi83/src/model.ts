import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';
import { rebuildSignal } from './model-signal.js';

const SOFT_RESET = 0x09;
const CLOCK_SOURCE = 0x0a;
const PLL_CONTROL = 0x0d;
const ERROR_FLAGS = 0xe5;

/**
 * Options: `readsUntilLock` is the read of the lock bit from which it is set (Infinity: never); `startErrors` are
 * error flags that are set after a reset, and `lastingErrors` those that cannot be cleared.
 */
export default class Sn65dsi83Model implements ChipModel {
  readonly registers = new Uint8Array(256);
  private readonly enable: ChipPin;
  private readonly vcc: ChipRail;
  private pointer = 0;
  private wasPowered: boolean;
  private enableLevel: number;
  private enableChangedAtUs = -Infinity;
  private pll: { readonly startedAtUs: number; reads: number } | undefined;
  /** Settings take effect at a soft reset. */
  private running: { readonly registers: Uint8Array; readonly sinceUs: number } | undefined;

  constructor(private readonly chip: SimChip) {
    this.enable = chip.pin('enable', { absent: 1 });
    this.vcc = chip.rail('vcc');
    this.wasPowered = this.vcc.isOn;
    this.enableLevel = this.enable.level;
    this.restart();
    chip.joinI2c({
      acknowledges: (address) => address === chip.node.u32('reg') && this.answers(),
      write: (_, [register = this.pointer, ...values]) => {
        this.pointer = register;
        for (const value of values) this.write(this.pointer++, value);
      },
      read: (_, length) => Array.from({ length }, () => this.read(this.pointer++)),
    });
  }

  private get isLocked(): boolean {
    const hasClock = this.chip.isDsiLinkUp && ((this.registers[CLOCK_SOURCE] ?? 0) & 1) === 1;
    return (
      hasClock && this.pll !== undefined && this.pll.reads >= Number(this.chip.options.readsUntilLock ?? 0)
    );
  }

  onChange(): void {
    const { chip, enable, vcc } = this;
    if (enable.level !== this.enableLevel) {
      if (enable.level === 1) {
        if (!vcc.isOn) chip.violation('wrong-order', 'the chip was enabled without power');
        expectDelay(chip, 'the chip was enabled again', chip.nowUs - this.enableChangedAtUs, 10_000);
      }
      this.enableLevel = enable.level;
      this.enableChangedAtUs = chip.nowUs;
    }
    if (this.wasPowered && !vcc.isOn && enable.present) {
      if (enable.level === 1) chip.violation('wrong-order', 'power went while the chip was enabled');
      else expectDelay(chip, 'power went after the enable line', enable.forUs, 10_000);
    }
    this.wasPowered = vcc.isOn;
    if (!vcc.isOn || enable.level === 0) this.restart();
    if (chip.input && this.running)
      expectDelay(chip, 'video came after the soft reset', chip.nowUs - this.running.sinceUs, 10_000);
  }

  output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || !this.running || !this.isLocked) return undefined;
    const { signal, mismatch } = rebuildSignal(this.running.registers, input, this.chip);
    if (!mismatch) return signal;
    const { what, set, needed } = mismatch;
    this.chip.violation(
      'wrong-video',
      `${what}: the registers give ${String(set)}, and it has to be ${String(needed)}`,
    );
    return undefined;
  }

  private restart(): void {
    this.registers.fill(0);
    this.registers[ERROR_FLAGS] = Number(this.chip.options.startErrors ?? 0);
    this.pll = this.running = undefined;
  }

  private answers(): boolean {
    const { chip, enable, vcc } = this;
    if (!vcc.isOn) chip.violation('unpowered-traffic', 'an I2C transfer came without power');
    else if (enable.level === 0)
      chip.violation('traffic-in-reset', 'an I2C transfer came while the chip was not enabled');
    else
      return expectDelay(
        chip,
        'an I2C transfer came after the start',
        Math.min(enable.forUs, vcc.forUs),
        10_000,
      );
    return false;
  }

  private read(register: number): number {
    const value = this.registers[register] ?? 0;
    if (register === ERROR_FLAGS) return value | Number(this.chip.options.lastingErrors ?? 0);
    if (register !== CLOCK_SOURCE || !this.pll) return value;
    this.pll.reads++;
    return this.isLocked ? value | 0x80 : value;
  }

  private write(register: number, value: number): void {
    const { chip, registers } = this;
    if (register === ERROR_FLAGS) registers[register] = (registers[register] ?? 0) & ~value;
    else if (register !== SOFT_RESET) registers[register] = value;

    if (register === PLL_CONTROL) {
      this.pll = value & 1 ? { startedAtUs: chip.nowUs, reads: 0 } : undefined;
      this.running = undefined;
    } else if (register === SOFT_RESET && value & 1) {
      if (!this.pll || !this.isLocked)
        chip.violation('wrong-order', 'the soft reset came before the PLL had locked');
      else
        expectDelay(
          chip,
          'the soft reset came after the start of the PLL',
          chip.nowUs - this.pll.startedAtUs,
          3000,
        );
      this.running = { registers: registers.slice(), sinceUs: chip.nowUs };
    }
  }
}
