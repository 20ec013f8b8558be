import { type DtNode, FirstlightError } from '@firstlight/core';
import type { Machine } from '../machine/machine.js';

export const KEEP_SUPPLY_ON =
  'User space cannot switch it. A hand-over keeps it on: firstlight handover -o firstlight.dtbo';

export interface KernelRegulator {
  readonly isOff: boolean;
  /** Nothing in the kernel uses it, so the kernel switches it off about 30 s after boot. */
  readonly isUnused: boolean;
}

/** Undefined if the kernel has registered no regulator for the node. */
export function kernelRegulatorOf(machine: Machine, node: DtNode): KernelRegulator | undefined {
  const [folder] = machine.devicesOf(node, '/sys/class/regulator');
  if (folder === undefined) return undefined;
  const state = machine.text(`${folder}/state`);
  return {
    isOff: state === 'disabled',
    isUnused:
      state === 'enabled' &&
      machine.number(`${folder}/num_users`) === 0 &&
      machine.treeCells(node.path, 'regulator-always-on') === undefined,
  };
}

/** Driving the pins of a chip that has no power can damage it. */
export function requirePowered(machine: Machine, node: DtNode): void {
  if (kernelRegulatorOf(machine, node)?.isOff) {
    throw new FirstlightError(
      'supply-off',
      `The kernel keeps the supply ${node.path} and has it switched off`,
      {
        node,
        remedy: KEEP_SUPPLY_ON,
      },
    );
  }
}
