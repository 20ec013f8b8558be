import { type DtNode, FirstlightError, type OutputPlan, type PlannedElement } from '@firstlight/core';
import { sourceSignalOf } from '../chain/signal.js';
import { linesOf, splitSupplies } from '../chain/supplies.js';
import { SPIDEV } from '../buses/spidev.js';
import { driverFile, type KernelDevice, kernelDeviceOf } from '../machine/devices.js';
import { writeAttribute } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';

export interface BoundDevice extends KernelDevice {
  readonly node: DtNode;
  readonly driver: string;
}

/** The kernel may keep a socket that its own encoder feeds, or one without pins: nothing of ours collides. */
export function mayStayWithKernel(output: OutputPlan, { node, device }: PlannedElement): boolean {
  return device?.role === 'connector' && (sourceSignalOf(output) === 'socket' || linesOf(node).length === 0);
}

function boundAmong(machine: Machine, nodes: readonly DtNode[]): BoundDevice[] {
  return nodes.flatMap((node) => {
    const device = kernelDeviceOf(machine, node);
    const driver = device?.driver;
    return device && driver !== undefined && driver !== SPIDEV ? [{ ...device, node, driver }] : [];
  });
}

function chipsOf(outputs: readonly OutputPlan[]): DtNode[] {
  const chips = outputs.flatMap((output) =>
    output.chain.filter((element) => !mayStayWithKernel(output, element)).reverse(),
  );
  return [...new Set(chips.map(({ node }) => node))];
}

/** The chips of these chains that have a kernel driver, each before the one that feeds it. */
export function heldChips(machine: Machine, outputs: readonly OutputPlan[]): BoundDevice[] {
  return boundAmong(machine, chipsOf(outputs));
}

/** All that a take-over unbinds: those chips, then the regulators that would otherwise stay off. */
export function devicesToTake(machine: Machine, outputs: readonly OutputPlan[]): BoundDevice[] {
  return [...heldChips(machine, outputs), ...boundAmong(machine, splitSupplies(chipsOf(outputs)).ours)];
}

export function chipHeld({ node, driver, name, bus }: BoundDevice): FirstlightError {
  const remedy =
    'Give it to user space: firstlight handover -o firstlight.dtbo, or for one run: sudo firstlight up --take-over';
  return bus === 'i2c'
    ? new FirstlightError('address-held', `The kernel driver ${driver} holds the I2C address ${name}`, {
        node,
        remedy,
      })
    : new FirstlightError('chip-held', `The kernel driver ${driver} holds ${name}`, { node, remedy });
}

/** Returns the function that gives the device back. */
export function unbind(machine: Machine, device: BoundDevice): () => void {
  const { driver, name, node } = device;
  // It may have gone already, along with a supplier that was unbound.
  if (machine.driverOf(device.folder) === driver)
    writeAttribute(machine, driverFile(device, driver, 'unbind'), name, node);
  return () => {
    if (machine.driverOf(device.folder) === undefined)
      writeAttribute(machine, driverFile(device, driver, 'bind'), name, node);
  };
}

/** Binds spidev, which knows no display chip by itself. Returns the function that undoes it. */
export function bindSpidev(machine: Machine, device: KernelDevice, node: DtNode): () => void {
  const override = `${device.folder}/driver_override`;
  const previous = machine.text(override) ?? '';
  // The kernel prints "(null)" for no override, and takes a bare newline to clear it.
  const restore = (): void =>
    writeAttribute(machine, override, `${previous === '(null)' ? '' : previous}\n`, node);
  writeAttribute(machine, override, SPIDEV, node);
  try {
    writeAttribute(machine, driverFile(device, SPIDEV, 'bind'), device.name, node);
  } catch (error) {
    restore();
    throw error;
  }
  return () => {
    unbind(machine, { ...device, node, driver: SPIDEV });
    restore();
  };
}
