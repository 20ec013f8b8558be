import { basename } from 'node:path';
import { type DtNode, FirstlightError } from '@firstlight/core';
import { kernelDeviceOf } from '../machine/devices.js';
import { MOUNT_DEVTMPFS, noController, requireWritable } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';
import { adapterNamed } from './i2c.js';

const DPCD_DEVICES = '/sys/class/drm_dp_aux_dev';

function noChannel(machine: Machine, node: DtNode): FirstlightError {
  if (kernelDeviceOf(machine, node)?.driver === undefined) return noController(machine, node, 'AUX channel');
  return new FirstlightError(
    'no-aux',
    `The kernel's driver of ${node.path} has not registered its AUX channel`,
    {
      node,
      remedy:
        'Most do so only once a driver is bound under their aux-bus. Use firstlight handover --link, and: sudo modprobe firstlight-link',
    },
  );
}

/** The I2C adapters that are children of the transmitter's device. They have no node of their own. */
function adaptersOf(machine: Machine, node: DtNode): string[] {
  const folder = kernelDeviceOf(machine, node)?.folder;
  return (folder === undefined ? [] : machine.list(folder)).filter((entry) => /\/i2c-\d+$/.test(entry));
}

/** The file in which the offset is the DPCD address. Makes sure that this user can use it. */
export function locateDpcd(machine: Machine, node: DtNode): string {
  const [device] = machine.devicesOf(node, DPCD_DEVICES, 'device');
  if (device === undefined) {
    if (adaptersOf(machine, node).length === 0) throw noChannel(machine, node);
    throw new FirstlightError('no-aux', `The kernel has no device file for the DPCD behind ${node.path}`, {
      node,
      remedy: 'Use a kernel with CONFIG_DRM_DISPLAY_DP_AUX_CHARDEV (before 6.10: CONFIG_DRM_DP_AUX_CHARDEV).',
    });
  }
  const file = `/dev/${basename(device)}`;
  requireWritable(machine, file, node, MOUNT_DEVTMPFS);
  return file;
}

/** The file of the channel's I2C adapter. Makes sure that this user can use it. */
export function locateAuxI2c(machine: Machine, node: DtNode): string {
  const adapters = adaptersOf(machine, node);
  // Where the device has other adapters too, the channel's is named after it.
  const names = machine.devicesOf(node, DPCD_DEVICES, 'device').map((each) => machine.text(`${each}/name`));
  const adapter = adapters.find((each) => names.includes(machine.text(`${each}/name`) ?? '')) ?? adapters[0];
  if (adapter === undefined) throw noChannel(machine, node);
  return adapterNamed(machine, basename(adapter), node).file;
}
