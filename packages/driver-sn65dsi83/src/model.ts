import { BaseModel, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';
import { rebuildSignal } from './model-signal.js';

const SOFT_RESET = 0x09;
const CLOCK_SOURCE = 0x0a;
const PLL_CONTROL = 0x0d;
const ERROR_FLAGS = 0xe5;

/**
 * Options: `readsUntilLock` is the read of the lock bit from which it is set (Infinity: never); `startErrors` are
 * error flags that are set after a reset, and `lastingErrors` those that cannot be cleared.
 */
export default class Sn65dsi83Model extends BaseModel {
  readonly registers = new Uint8Array(256);
  private pll: { readonly startedAtUs: number; reads: number } | undefined;
  /** Settings take effect at a soft reset. */
  private running: { readonly registers: Uint8Array; readonly sinceUs: number } | undefined;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vcc'],
      reset: { pin: 'enable', runsAt: 1 },
      powerToReleaseUs: 0,
      resetPulseUs: 10_000,
      startToListenUs: 10_000,
      resetToPowerOffUs: 10_000,
    });
    this.onStop();
    this.serveRegisters({ read: (at) => this.read(at), write: (at, value) => this.write(at, value) });
  }

  private get isLocked(): boolean {
    const hasClock = this.chip.isDsiLinkUp && ((this.registers[CLOCK_SOURCE] ?? 0) & 1) === 1;
    return (
      hasClock && this.pll !== undefined && this.pll.reads >= Number(this.chip.options.readsUntilLock ?? 0)
    );
  }

  override onChange(): void {
    const { chip } = this;
    if (chip.input && this.running)
      expectDelay(chip, 'video came after the soft reset', chip.nowUs - this.running.sinceUs, 10_000);
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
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

  protected override onStop(): void {
    this.registers.fill(0);
    this.registers[ERROR_FLAGS] = Number(this.chip.options.startErrors ?? 0);
    this.pll = this.running = undefined;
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
