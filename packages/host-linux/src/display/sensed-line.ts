import { FirstlightError, type Level, type OutputPlan } from '@firstlight/core';
import type { GpioSpec, HostGpio } from '@firstlight/core/host';
import { lineIn } from '../chain/hogs.js';
import { describeLine } from '../gpio/lines.js';
import { isKernelDriven } from '../machine/devices.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import { connectorOf, statusOf } from './connectors.js';

/**
 * Whether the kernel's driver of this output's socket listens to the line. It has to, where the SoC reads the
 * EDID: the kernel does that only for a connector that it knows to be connected.
 */
export function isSensedByKernel(machine: Machine, { sink }: OutputPlan, spec: GpioSpec): boolean {
  if (!sink) return false;
  const [phandle, ...cells] = machine.treeCells(sink.path, 'hpd-gpios') ?? [];
  if (phandle === undefined || phandle !== machine.treeCells(spec.controller.path, 'phandle')?.[0])
    return false;
  return lineIn(cells) === spec.line && isKernelDriven(machine, sink);
}

/** A hot-plug line that the kernel holds, read from the status of its connector. */
export function sensedLine(machine: Machine, output: OutputPlan, spec: GpioSpec): HostGpio {
  const refuse = (): Promise<void> =>
    Promise.reject(
      new FirstlightError(
        'line-held',
        `The kernel senses hot-plug on GPIO ${describeLine(spec)}, so it is no output`,
      ),
    );
  const read = (): Level => {
    const connector = connectorOf(machine, output);
    const isConnected = connector !== undefined && statusOf(machine, connector) === 'connected';
    return isConnected === spec.activeLow ? 0 : 1;
  };
  return {
    output: refuse,
    set: refuse,
    input: () => Promise.resolve(false),
    get: () => paced(read),
    close: () => Promise.resolve(),
  };
}
