import type { HostPwm } from '../../contracts/host.js';
import { missingProperty } from '../../kit/properties.js';
import { findPwm } from '../../plan/wiring/pwm.js';
import { type HandleContext, traced } from './context.js';
import { requirePwm } from './provided.js';

export interface Pwm {
  readonly periodNs: number;
  isRunning(): Promise<boolean>;
  apply(enabled: boolean, dutyNs: number): Promise<void>;
}

export function pwmHandle(context: HandleContext): Pwm {
  const found = findPwm(context.node);
  if (!found) throw missingProperty(context.node, 'pwms');
  const { controller, channel, periodNs, inverted } = found;
  const open = requirePwm(context, controller, channel);
  context.claim(`PWM ${channel} of ${controller.path}`);
  let pwm: HostPwm;
  context.onStart(async () => {
    pwm = await open();
    return () => pwm.close();
  });
  return {
    periodNs,
    async isRunning() {
      context.hooks.assertUsable();
      const state = await pwm.read();
      return state.enabled && state.dutyNs > 0;
    },
    async apply(enabled, dutyNs) {
      context.hooks.assertUsable();
      await traced(
        context,
        () => pwm.apply({ enabled, periodNs, dutyNs, inverted }),
        () => ({ op: 'pwm', enabled, periodNs, dutyNs }),
      );
    },
  };
}
