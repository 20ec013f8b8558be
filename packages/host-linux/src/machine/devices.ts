import { basename } from 'node:path';
import type { DtNode } from '@firstlight/core';
import type { Machine } from './machine.js';

/** A device that the kernel made from a node. */
export interface KernelDevice {
  readonly bus: string;
  readonly name: string;
  readonly folder: string;
  readonly driver: string | undefined;
}

const SOC_BUSES = ['platform', 'amba'];
const CONTROL_BUSES = ['i2c', 'spi', 'mipi-dsi'];

type DeviceIndex = Map<string | undefined, { bus: string; folder: string }>;

/** A SoC has hundreds of devices, all made at boot. Those on control buses are few, and come and go. */
const socDevices = new WeakMap<Machine, DeviceIndex>();

function indexOf(machine: Machine, buses: readonly string[]): DeviceIndex {
  return new Map(
    buses.flatMap((bus) =>
      machine
        .list(`/sys/bus/${bus}/devices`)
        // An I2C adapter shares the node of its controller.
        .filter((folder) => !/\/i2c-\d+$/.test(folder) || bus !== 'i2c')
        .map((folder) => [machine.nodePathOf(folder), { bus, folder }] as const),
    ),
  );
}

export function kernelDeviceOf(machine: Machine, node: DtNode): KernelDevice | undefined {
  const onSoc = socDevices.get(machine) ?? indexOf(machine, SOC_BUSES);
  socDevices.set(machine, onSoc);
  const found = onSoc.get(node.path) ?? indexOf(machine, CONTROL_BUSES).get(node.path);
  return found && { ...found, name: basename(found.folder), driver: machine.driverOf(found.folder) };
}

export function isKernelDriven(machine: Machine, node: DtNode): boolean {
  return kernelDeviceOf(machine, node)?.driver !== undefined;
}

export function driverFile(device: KernelDevice, driver: string, action: 'bind' | 'unbind'): string {
  return `/sys/bus/${device.bus}/drivers/${driver}/${action}`;
}

/** The name under which modprobe finds the device's driver. */
export function aliasOf(machine: Machine, { folder }: KernelDevice): string | undefined {
  return /^MODALIAS=(.+)$/m.exec(machine.text(`${folder}/uevent`) ?? '')?.[1];
}
