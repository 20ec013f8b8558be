import {
  type BusFormat,
  type CheckResult,
  type Driver,
  type DtNode,
  type Gpio,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
} from '@firstlight/core';
import { readInput, type VideoInput } from './input.js';

const MIN_CLOCK_KHZ = 25_000;
const MAX_CLOCK_KHZ = 165_000;

/** TI TFP410: parallel RGB to single-link DVI. Even on I2C, its power-down line is all that is driven. */
@injectable()
export default class Tfp410 implements Driver {
  private readonly input: VideoInput;
  private isRunning = false;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.optionalGpio('powerdown')) private readonly powerDown: Gpio,
  ) {
    this.input = readInput(node);
  }

  probe(): Promise<void> {
    return this.powerDown.output(1);
  }

  modeValid({ clockKHz }: Mode): ModeRefusal | undefined {
    if (clockKHz < MIN_CLOCK_KHZ) return { code: 'clock-too-low', limit: `at least ${MIN_CLOCK_KHZ} kHz` };
    if (clockKHz > MAX_CLOCK_KHZ) return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
    return undefined;
  }

  inputFormats(): BusFormat[] {
    return [this.input.format];
  }

  check(): CheckResult {
    return { inputFlags: this.input.flags };
  }

  async enable(): Promise<void> {
    await this.powerDown.set(0);
    this.isRunning = true;
  }

  async disable(): Promise<void> {
    await this.powerDown.set(1);
    this.isRunning = false;
  }

  /** A second chance, if `disable` failed. */
  async postDisable(): Promise<void> {
    if (this.isRunning) await this.disable();
  }

  status(): Record<string, number> {
    const { setupPs, holdPs } = this.input;
    return { setupPs, holdPs };
  }
}
