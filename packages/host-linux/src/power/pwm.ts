import { type DtNode, FirstlightError } from '@firstlight/core';
import type { HostPwm, PwmState } from '@firstlight/core/host';
import {
  awaitWritable,
  closedHandle,
  errnoOf,
  failureOn,
  noController,
  requireWritable,
  writeAttribute,
} from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';

/** The controller's folder in /sys/class/pwm, once it is known that this user can export the channel. */
export function locatePwm(machine: Machine, controller: DtNode, channel: number): string {
  const [chip] = machine.devicesOf(controller, '/sys/class/pwm', 'device');
  if (chip === undefined) throw noController(machine, controller, 'PWM controller');
  const count = machine.number(`${chip}/npwm`) ?? 0;
  if (channel >= count) {
    throw new FirstlightError('no-such-line', `There is no PWM channel ${channel} on ${controller.path}`, {
      expected: `a channel from 0 to ${count - 1}`,
      remedy: 'Correct pwms in the device tree.',
    });
  }
  requireWritable(machine, `${chip}/export`, controller, 'Use a kernel with CONFIG_PWM_SYSFS.');
  return chip;
}

/** Exporting leaves a running PWM as it is. */
export async function openPwm(machine: Machine, controller: DtNode, channel: number): Promise<HostPwm> {
  const chip = locatePwm(machine, controller, channel);
  const folder = `${chip}/pwm${channel}`;
  const wasExported = machine.exists(folder);
  try {
    if (!wasExported) machine.write(`${chip}/export`, channel);
  } catch (cause) {
    if (errnoOf(cause) !== 'EBUSY') throw failureOn(machine, `${chip}/export`, controller, cause);
    throw new FirstlightError(
      'line-held',
      `A kernel driver holds PWM channel ${channel} of ${controller.path}`,
      {
        remedy: 'See which: sudo cat /sys/kernel/debug/pwm',
        cause,
      },
    );
  }
  await awaitWritable(machine, `${folder}/enable`);

  let closed = false;
  const put = (attribute: string, value: string | number): void =>
    writeAttribute(machine, `${folder}/${attribute}`, value, controller);
  const read = (): PwmState => {
    if (closed) throw closedHandle(controller);
    return {
      enabled: machine.text(`${folder}/enable`) === '1',
      periodNs: machine.number(`${folder}/period`) ?? 0,
      dutyNs: machine.number(`${folder}/duty_cycle`) ?? 0,
      inverted: machine.text(`${folder}/polarity`) === 'inversed',
    };
  };
  // Each write is applied alone, and the kernel refuses a period of 0 or one below the duty at every step.
  const apply = (wanted: PwmState): void => {
    const present = read();
    const turnsOver = wanted.inverted !== present.inverted;
    // Many controllers change polarity only while they are stopped.
    const stops = present.enabled && (turnsOver || !wanted.enabled);
    const dutyFirst = wanted.periodNs < present.dutyNs;
    if (dutyFirst) put('duty_cycle', wanted.dutyNs);
    if (wanted.periodNs !== present.periodNs) put('period', wanted.periodNs);
    if (!dutyFirst && wanted.dutyNs !== present.dutyNs) put('duty_cycle', wanted.dutyNs);
    if (stops) put('enable', 0);
    if (turnsOver) put('polarity', wanted.inverted ? 'inversed' : 'normal');
    if (wanted.enabled && (stops || !present.enabled)) put('enable', 1);
  };
  const close = (): void => {
    if (!closed && !wasExported) writeAttribute(machine, `${chip}/unexport`, channel, controller);
    closed = true;
  };
  return { read: () => paced(read), apply: (state) => paced(() => apply(state)), close: () => paced(close) };
}
