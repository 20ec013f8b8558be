import { anything, dictionary, whole } from '../../text/shape.js';
import { diagnose, FirstlightError } from '../../contracts/diagnosis.js';
import type { Backlight, ReferenceClock, Supply } from '../../contracts/handles.js';
import type { TraceOperation } from '../../contracts/trace.js';
import { missingProperty } from '../../kit/properties.js';
import { findClock } from '../../plan/wiring/clock.js';
import { referencedNode } from '../../plan/wiring/references.js';
import { findSupply, isFixedRegulator } from '../../plan/wiring/supply.js';
import { withCaller } from './callers.js';
import { type HandleContext, traced } from './context.js';
import type { Hold } from './holds.js';
import { switchSupply } from './provided.js';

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
    const hold: Hold = {
      what: this.#target.what,
      isBacklight: this.#target.isBacklight ?? false,
      switchOff: (leaveOn) => {
        this.#holds.splice(this.#holds.indexOf(hold), 1);
        return this.#set(false, leaveOn);
      },
    };
    try {
      await this.#context.holds.add(
        hold,
        this.#set(true, false).then(() => void this.#holds.push(hold)),
      );
    } catch (error) {
      throw withCaller(error);
    }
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
  const staysOn = found.regulator.has('regulator-always-on');
  return new SwitchHandle(context, {
    what,
    wire: {
      event: (on) => ({ op: 'supply', name: found.name, on }),
      set: (on, leaveOn) =>
        regulator().call(context.hooks.phase, (driver) =>
          switchSupply(driver, on, !on && (leaveOn || staysOn)),
        ),
    },
  });
}

/** The user may know what only the kernel's clock driver does. */
function rateOfClock(
  context: HandleContext,
  name: string,
  inTreeHz: number | undefined,
  assumedHz: number,
): number {
  const { node, environment } = context;
  const { clockRatesHz = {} } = environment.optionsFor(node).values;
  const example = `"clockRatesHz": { "${name}": ${assumedHz || 19_200_000} }`;
  const fault = dictionary(anything, whole(1000))(clockRatesHz, 'the option clockRatesHz');
  if (fault !== undefined)
    throw new FirstlightError('bad-options', fault, { node, remedy: `Write it like ${example}.` });
  const rateHz = new Map(Object.entries(clockRatesHz as Record<string, number>)).get(name) ?? inTreeHz;
  if (rateHz) return rateHz;
  const message = `the tree does not give the rate of clock ${name}`;
  const details = {
    node,
    property: 'clocks',
    remedy: `Give the node the option ${example} in the configuration, or assigned-clock-rates in the tree.`,
  };
  if (!assumedHz) throw new FirstlightError('unknown-clock-rate', message, details);
  context.warnings.add(
    diagnose('assumed-clock-rate', `${message}, so ${assumedHz / 1e6} MHz is assumed`, {
      ...details,
      severity: 'note',
    }),
  );
  return assumedHz;
}

/** An `assumedHz` of 0 assumes nothing. */
export function referenceClockHandle(
  context: HandleContext,
  name: string,
  assumedHz: number,
  isOptional: boolean,
): ReferenceClock {
  const { node, environment } = context;
  const found = findClock(node, name);
  if (!found && isOptional)
    return Object.assign(new SwitchHandle(context, { what: `clock ${name}` }), { rateHz: 0 });
  if (!found) throw missingProperty(node, node.has('clocks') ? `clock-names = "${name}"` : 'clocks');
  const { provider } = found;
  const rateHz = rateOfClock(context, name, found.rateHz, assumedHz);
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
