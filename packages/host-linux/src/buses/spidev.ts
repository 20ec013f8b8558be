import { basename } from 'node:path';
import { type DtNode, FirstlightError } from '@firstlight/core';
import { HANDED_OVER } from '@firstlight/core/host';
import { raspberryPiPlatform } from '@firstlight/devicetree';
import { type KernelDevice, kernelDeviceOf } from '../machine/devices.js';
import { MOUNT_DEVTMPFS, noController, requireWritable, writeCommand } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';

export const SPIDEV = 'spidev';
export const SPIDEV_DRIVER = '/sys/bus/spi/drivers/spidev';

export interface SpiSlot extends KernelDevice {
  readonly busNumber: number;
  readonly chipSelect: number;
  readonly file: string;
}

function noSpiController(machine: Machine, controller: DtNode): FirstlightError {
  const isPiHeader =
    raspberryPiPlatform(controller.tree) !== undefined && controller.tree.byLabel('spi0') === controller;
  if (!isPiHeader || kernelDeviceOf(machine, controller))
    return noController(machine, controller, 'SPI controller');
  return new FirstlightError('no-controller', `The kernel has no SPI controller for ${controller.path}`, {
    node: controller,
    remedy:
      'Switch it on now with sudo dtparam spi=on, and for good with the line dtparam=spi=on in config.txt.',
  });
}

/** By controller and chip select, which also finds the place of a chip that only a run-time overlay describes. */
export function locateSpiSlot(machine: Machine, controller: DtNode, device: DtNode): SpiSlot {
  const [master] = machine.devicesOf(controller, '/sys/class/spi_master');
  if (master === undefined) throw noSpiController(machine, controller);
  const busNumber = Number(basename(master).slice('spi'.length));
  const chipSelect = device.u32('reg') ?? 0;
  const name = `spi${busNumber}.${chipSelect}`;
  const folder = `/sys/bus/spi/devices/${name}`;
  if (!machine.exists(folder)) {
    throw new FirstlightError(
      'no-spi-device',
      `The kernel has no device at chip select ${chipSelect} of spi${busNumber}`,
      {
        node: device,
        remedy: `User space cannot add one. In the tree that the board boots with, give ${controller.path} an enabled child with reg = <${chipSelect}>, spi-max-frequency and compatible = "${HANDED_OVER}".`,
      },
    );
  }
  const file = `/dev/spidev${busNumber}.${chipSelect}`;
  return { bus: 'spi', name, folder, driver: machine.driverOf(folder), busNumber, chipSelect, file };
}

/** Whether the tree that the kernel booted with gives this chip to user space. */
export function isHandedOver(machine: Machine, slot: SpiSlot): boolean {
  const nodePath = machine.nodePathOf(slot.folder);
  return nodePath !== undefined && machine.treeStrings(nodePath, 'compatible').includes(HANDED_OVER);
}

export function noSpidev(machine: Machine, slot: SpiSlot, device: DtNode): FirstlightError {
  const steps = [
    ...(machine.exists(SPIDEV_DRIVER) ? [] : ['sudo modprobe spidev']),
    writeCommand(SPIDEV, `${slot.folder}/driver_override`),
    writeCommand(slot.name, `${SPIDEV_DRIVER}/bind`),
  ];
  return new FirstlightError(
    'no-spidev',
    `spidev is not bound to ${slot.name}, so there is no ${slot.file}`,
    {
      node: device,
      remedy: `As root, up binds it after a hand-over or with --take-over. By hand: ${steps.join(' && ')}`,
    },
  );
}

export function requireSpidev(machine: Machine, slot: SpiSlot, device: DtNode): void {
  if (slot.driver !== SPIDEV) throw noSpidev(machine, slot, device);
  requireWritable(machine, slot.file, device, MOUNT_DEVTMPFS);
}
