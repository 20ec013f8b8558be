// Lines, PWMs and supplies that another driver lends, in the form in which the host's own come.
import type { DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';
import type { GpioSpec, HostGpio, HostPwm } from '../../contracts/host.js';
import type { PwmState, SupplyProvider } from '../../contracts/providers.js';
import type { HandleContext } from './context.js';
import type { AnyDriver, Supplier } from './environment.js';

function providedLine(context: HandleContext, provider: Supplier, line: number): HostGpio {
  const call = <T>(work: (driver: AnyDriver) => Promise<T> | undefined): Promise<T | undefined> =>
    provider.call(context.hooks.phase, work);
  const output: HostGpio['output'] = (level) => call(({ asGpio }) => asGpio?.output(line, level));
  return {
    output,
    set: output,
    async input() {
      await call(({ asGpio }) => {
        if (asGpio?.input) return asGpio.input(line);
        throw new FirstlightError(
          'bad-reference',
          `line ${line} of ${provider.node.path} cannot be an input`,
        );
      });
      return false;
    },
    get: async () => (await call(({ asGpio }) => asGpio?.get(line))) ?? 0,
    close: () => (provider.isGivenUp ? Promise.resolve() : call(({ asGpio }) => asGpio?.release?.(line))),
  };
}

/** Declares the dependency, and returns what opens the line. */
export function requireLine(
  context: HandleContext,
  spec: GpioSpec,
  consumer: string,
): () => Promise<HostGpio> {
  const { environment } = context;
  const isLent = environment.isProvidedByDriver(spec.controller, 'gpio');
  const provider = context.require(spec.controller, isLent ? 'gpio' : 'controller');
  return async () =>
    isLent ? providedLine(context, provider(), spec.line) : environment.host.openGpio(spec, consumer);
}

function providedPwm(context: HandleContext, provider: Supplier, channel: number): HostPwm {
  let applied: PwmState = { enabled: false, periodNs: 0, dutyNs: 0, inverted: false };
  return {
    read: () => Promise.resolve(applied),
    async apply(state) {
      await provider.call(context.hooks.phase, ({ asPwm }) => asPwm?.apply(channel, state));
      applied = state;
    },
    close: () => Promise.resolve(),
  };
}

/** Declares the dependency, and returns what opens the channel. */
export function requirePwm(
  context: HandleContext,
  controller: DtNode,
  channel: number,
): () => Promise<HostPwm> {
  const { environment } = context;
  const isLent = environment.isProvidedByDriver(controller, 'pwm');
  const provider = context.require(controller, isLent ? 'pwm' : 'controller');
  return async () =>
    isLent ? providedPwm(context, provider(), channel) : environment.host.openPwm(controller, channel);
}

const supplyUsers = new WeakMap<SupplyProvider, number>();

/** Core's own regulators count their users themselves. One that is left on keeps that user for good. */
export async function switchSupply(
  { supply, asSupply }: AnyDriver,
  on: boolean,
  leaveOn: boolean,
): Promise<void> {
  if (!asSupply) return on ? supply?.enable() : supply?.disable(leaveOn);
  const users = supplyUsers.get(asSupply) ?? 0;
  if (on && users === 0) await asSupply.enable();
  if (!leaveOn) supplyUsers.set(asSupply, users + (on ? 1 : -1));
  if (!on && !leaveOn && users === 1) await asSupply.disable();
}
