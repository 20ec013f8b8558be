import { type DtNode, FirstlightError, type OutputPlan } from '@firstlight/core';
import type { Machine } from '../machine/machine.js';
import { hardwareRouteOf } from '../stand-ins/route.js';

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

/** The remedy for a supply that the kernel switches off. It offers a hand-over only if `output` can have one. */
export function keepSupplyOn(regulator: DtNode, output: OutputPlan | undefined): string {
  const remedy = `User space cannot switch it. Add regulator-always-on to ${regulator.path} in the tree that the board boots with.`;
  const route = output && hardwareRouteOf(output, { outputs: [output] }).route;
  if (route !== 'stand-in' && route !== 'stand-in-or-link' && route !== 'link') return remedy;
  return `${remedy} A hand-over does that too: firstlight handover ${route === 'link' ? '--link ' : ''}-o firstlight.dtbo`;
}

/** Driving the pins of a chip that has no power can damage it. */
export function requirePowered(machine: Machine, node: DtNode, output?: OutputPlan): void {
  if (kernelRegulatorOf(machine, node)?.isOff) {
    throw new FirstlightError(
      'supply-off',
      `The kernel keeps the supply ${node.path} and has it switched off`,
      {
        node,
        remedy: keepSupplyOn(node, output),
      },
    );
  }
}
