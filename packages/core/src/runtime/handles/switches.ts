import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Backlight, ReferenceClock, Supply } from '../../contracts/handles.js';
import type { TraceOperation } from '../../contracts/trace.js';
import { missingProperty } from '../../kit/properties.js';
import { findClock } from '../../plan/wiring/clock.js';
import { referencedNode } from '../../plan/wiring/references.js';
import { findSupply, isFixedRegulator } from '../../plan/wiring/supply.js';
import { type HandleContext, traced } from './context.js';
import type { Hold } from './holds.js';

interface Switchable {
  readonly what: string;
  readonly isBacklight?: boolean;
  /** Absent for something that the tree does not name. */
  readonly wire?: {
    event(on: boolean): TraceOperation;
    set(on: boolean, leaveOn: boolean): Promise<void> | undefined;
  };
}

export class SwitchHandle implements Supply {
  readonly present: boolean;
  readonly #context: HandleContext;
  readonly #target: Switchable;
  readonly #holds: Hold[] = [];

  constructor(context: HandleContext, target: Switchable) {
    this.#context = context;
    this.#target = target;
    this.present = target.wire !== undefined;
  }

  get held(): boolean {
    return this.#holds.length > 0;
  }

  async enable(): Promise<void> {
    this.#context.hooks.assertUsable();
    await this.#set(true, false);
    const hold: Hold = {
      what: this.#target.what,
      isBacklight: this.#target.isBacklight ?? false,
      switchOff: (leaveOn) => {
        this.#holds.splice(this.#holds.indexOf(hold), 1);
        return this.#set(false, leaveOn);
      },
    };
    this.#holds.push(hold);
    this.#context.holds.add(hold);
  }

  async disable(): Promise<void> {
    this.#context.hooks.assertUsable();
    if (this.held) return this.release();
    throw new FirstlightError(
      'unbalanced-supply',
      `${this.#target.what} was switched off more often than on`,
      {
        node: this.#context.node,
        remedy: 'In the driver, use release() where it is not certain that the supply is held.',
      },
    );
  }

  async release(leaveOn = false): Promise<void> {
    this.#context.hooks.assertUsable();
    const newest = this.#holds.at(-1);
    if (newest) await this.#context.holds.release(newest, leaveOn);
  }

  async #set(on: boolean, leaveOn: boolean): Promise<void> {
    const { wire } = this.#target;
    if (!wire) return;
    await traced(
      this.#context,
      async () => wire.set(on, leaveOn),
      () => wire.event(on),
    );
  }
}

export function supplyHandle(context: HandleContext, names: readonly string[]): SwitchHandle {
  const found = findSupply(context.node, names);
  const what = `supply ${found?.name ?? names.join(' or ')}`;
  // The plan lets a disabled fixed regulator pass only if it has no switch left, so it is taken to be on.
  const isBypassed = found && isFixedRegulator(found.regulator) && !found.regulator.available;
  if (!found || isBypassed) return new SwitchHandle(context, { what });
  const regulator = context.require(found.regulator, 'supply');
  return new SwitchHandle(context, {
    what,
    wire: {
      event: (on) => ({ op: 'supply', name: found.name, on }),
      set: (on, leaveOn) =>
        regulator().call(context.hooks.phase, ({ supply }) =>
          on ? supply?.enable() : supply?.disable(leaveOn),
        ),
    },
  });
}

export function referenceClockHandle(context: HandleContext, name: string): ReferenceClock {
  const { node, environment } = context;
  const found = findClock(node, name);
  if (!found) throw missingProperty(node, node.has('clocks') ? `clock-names = "${name}"` : 'clocks');
  const { provider, rateHz } = found;
  if (!rateHz) {
    throw new FirstlightError('unknown-clock-rate', `the tree does not give the rate of clock ${name}`, {
      node,
      property: 'clocks',
      remedy: 'Name a fixed-clock, or add assigned-clocks and assigned-clock-rates to the node.',
    });
  }
  context.require(provider, 'controller');
  const gate = environment.host.kernelClock(provider);
  const handle = new SwitchHandle(context, {
    what: `clock ${name}`,
    wire: { event: (on) => ({ op: 'clock', name, on }), set: (on) => (on ? gate.enable() : gate.disable()) },
  });
  return Object.assign(handle, { rateHz });
}

export function backlightHandle(context: HandleContext): Backlight {
  const node = referencedNode(context.node, 'backlight');
  const device = node && context.require(node, 'backlight');
  const handle = new SwitchHandle(context, {
    what: 'the backlight',
    isBacklight: true,
    wire: device && {
      event: (on) => ({ op: 'backlight', on }),
      set: (on) =>
        device().call(context.hooks.phase, ({ asBacklight }) =>
          on ? asBacklight?.enable() : asBacklight?.disable(),
        ),
    },
  });
  return {
    present: handle.present,
    enable: async () => (handle.held ? context.hooks.assertUsable() : handle.enable()),
    disable: () => handle.release(),
  };
}
