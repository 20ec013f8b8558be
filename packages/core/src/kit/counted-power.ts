import type { Tasks } from '../contracts/handles.js';
import { orUndo } from './steps.js';

/** How a chip is switched. `on` undoes its own work if it fails, and `off` carries on through failures. */
export interface PowerSwitch {
  on(): Promise<void>;
  off(): Promise<void>;
  /** How long it stays on after its last user, in case another comes. */
  readonly lingerMs: number;
}

/** The power of a chip with several users: its chain, each AUX transfer, a running PWM. Use it inside hooks and tasks. */
export class CountedPower {
  private users = 0;
  private isPowered = false;
  private stopLingering: (() => void) | undefined;

  constructor(
    private readonly tasks: Tasks,
    private readonly chip: PowerSwitch,
  ) {}

  get isOn(): boolean {
    return this.isPowered;
  }

  async hold(): Promise<void> {
    this.stopLingering?.();
    if (!this.isPowered) await this.chip.on();
    this.isPowered = true;
    this.users++;
  }

  /** After a failure, or where the chip needs a power cycle, it should not linger. */
  async release({ linger = true } = {}): Promise<void> {
    if (this.users === 0 || --this.users > 0) return;
    if (!linger) return this.switchOff();
    this.stopLingering = this.tasks.linger('idle', this.chip.lingerMs, () => this.switchOff());
  }

  /** Holds it for the length of `work`. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    await this.hold();
    const result = await orUndo(work, () => this.release({ linger: false }));
    await this.release();
    return result;
  }

  private switchOff(): Promise<void> {
    this.isPowered = false;
    return this.chip.off();
  }
}
