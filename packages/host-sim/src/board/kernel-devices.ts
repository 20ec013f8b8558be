import type { DtNode } from '@firstlight/core';
import type { HostBacklight, HostClock, HostPwm, HostSwitch, PwmState } from '@firstlight/core/host';
import type { Operations } from './operations.js';
import { Signal } from './signal.js';

const KERNEL_BACKLIGHT_MAX = 255;

function pwmName(controller: DtNode, channel: number): string {
  return `PWM ${channel} of ${controller.path}`;
}

/** What the kernel keeps: a power chip's outputs, clocks, PWMs and its own backlights. */
export class KernelDevices {
  /** Whatever has been switched on and not off again, with its number of users. */
  readonly inUse = new Map<string, number>();
  private readonly clocks = new WeakMap<DtNode, Signal<boolean>>();
  private readonly uses = new Map<string, Signal<boolean>>();
  private readonly pwms = new Map<string, PwmState>();

  constructor(
    private readonly time: HostClock,
    private readonly operations: Operations,
  ) {}

  clockSignal(node: DtNode): Signal<boolean> {
    const signal = this.clocks.get(node) ?? new Signal(this.time, false);
    this.clocks.set(node, signal);
    return signal;
  }

  /** Whether a backlight of the kernel's is on. */
  backlightSignal(node: DtNode): Signal<boolean> {
    return this.useOf(`backlight ${node.path}`);
  }

  /** Whether a PWM runs, at a duty above 0. */
  pwmSignal(controller: DtNode, channel: number): Signal<boolean> {
    return this.useOf(pwmName(controller, channel));
  }

  switchOf(kind: 'supply' | 'clock' | 'backlight', node: DtNode): HostSwitch {
    const count = (change: number): void => {
      const users = this.count(`${kind} ${node.path}`, change);
      if (kind === 'clock') this.clockSignal(node).set(users > 0);
    };
    return {
      enable: () => this.operations.perform({ kind, node, action: 'enable' }, 1, () => count(1)),
      // As in the kernel's own frameworks, the user is gone even if the hardware did not follow.
      disable: () => {
        count(-1);
        return this.operations.perform({ kind, node, action: 'disable' }, 1, () => undefined);
      },
    };
  }

  openBacklight(node: DtNode): Promise<HostBacklight> {
    let level = KERNEL_BACKLIGHT_MAX;
    return this.operations.open(`backlight ${node.path}`, {
      ...this.switchOf('backlight', node),
      maxBrightness: KERNEL_BACKLIGHT_MAX,
      brightness: () => Promise.resolve(level),
      setBrightness: (brightness: number) =>
        this.operations.perform(
          { kind: 'backlight', node, action: 'set' },
          1,
          () => void (level = brightness),
        ),
    });
  }

  openPwm(node: DtNode, channel: number): Promise<HostPwm> {
    const what = pwmName(node, channel);
    const state = (): PwmState =>
      this.pwms.get(what) ?? { enabled: false, periodNs: 0, dutyNs: 0, inverted: false };
    const isLit = ({ enabled, dutyNs }: PwmState): number => Number(enabled && dutyNs > 0);
    const perform = <T>(action: string, effect: () => T): Promise<T> =>
      this.operations.perform({ kind: 'pwm', node, address: channel, action }, 1, effect);
    return this.operations.open(what, {
      read: () => perform('read', state),
      apply: (next: PwmState) =>
        perform('apply', () => {
          this.count(what, isLit(next) - isLit(state()));
          this.pwms.set(what, next);
        }),
    });
  }

  count(what: string, change: number): number {
    const users = (this.inUse.get(what) ?? 0) + change;
    if (users === 0) this.inUse.delete(what);
    else this.inUse.set(what, users);
    this.uses.get(what)?.set(users > 0);
    return users;
  }

  private useOf(what: string): Signal<boolean> {
    const signal = this.uses.get(what) ?? new Signal(this.time, this.inUse.has(what));
    this.uses.set(what, signal);
    return signal;
  }
}
