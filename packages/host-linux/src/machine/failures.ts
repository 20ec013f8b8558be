import { statSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { type DtNode, errorCode, FirstlightError } from '@firstlight/core';
import { aliasOf, kernelDeviceOf } from './devices.js';
import type { Machine } from './machine.js';

const ERRNO_NAMES = new Map([
  ...Object.entries(constants.errno).map(([name, errno]) => [errno, name] as const),
  // Common on I2C, and unknown to Node.
  [121, 'EREMOTEIO'],
  // EWOULDBLOCK has the same number.
  [constants.errno.EAGAIN, 'EAGAIN'],
]);
const GROUP_WRITE = 0o020;
const UDEV_PATIENCE_MS = 2000;
const UDEV_POLL_MS = 20;

/** The name of a system call's error. Node negates the number, and the addons do not. */
export function errnoOf(error: unknown): string | undefined {
  const errno = (error as { errno?: unknown } | undefined)?.errno;
  return (typeof errno === 'number' ? ERRNO_NAMES.get(Math.abs(errno)) : undefined) ?? errorCode(error);
}

/** Makes `text` one word of a shell command. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

/** The command that writes to a sysfs attribute. */
export function writeCommand(value: string | number, file: string): string {
  return `echo ${shellWord(String(value))} | sudo tee ${shellWord(file)}`;
}

function groupThatMayWrite(machine: Machine, file: string): string | undefined {
  const stats = statSync(machine.path(file), { throwIfNoEntry: false });
  if (!stats || stats.gid === 0 || !(stats.mode & GROUP_WRITE)) return undefined;
  const groups = (machine.text('/etc/group') ?? '').split('\n').map((line) => line.split(':'));
  return groups.find((fields) => fields[2] === String(stats.gid))?.[0];
}

export function noPermission(machine: Machine, file: string, node: DtNode): FirstlightError {
  const group = groupThatMayWrite(machine, file);
  return new FirstlightError('no-permission', `This user may not write to ${file}`, {
    node,
    remedy:
      group === undefined
        ? `Run firstlight with sudo, or until the next boot: sudo chown "$USER" ${shellWord(file)}`
        : `Run firstlight with sudo, or join the group and log in again: sudo usermod -aG ${shellWord(group)} "$USER"`,
  });
}

/** `remedy` says how to make the file appear. */
export function requireWritable(machine: Machine, file: string, node: DtNode, remedy: string): void {
  if (!machine.exists(file))
    throw new FirstlightError('no-device-file', `${file} does not exist`, { node, remedy });
  if (!machine.isWritable(file)) throw noPermission(machine, file, node);
}

/** A file that has just been made belongs to root until udev has applied its rules. */
export async function awaitWritable(machine: Machine, file: string): Promise<void> {
  for (let ms = 0; ms < UDEV_PATIENCE_MS && !machine.isWritable(file); ms += UDEV_POLL_MS)
    await setTimeout(UDEV_POLL_MS);
}

export const MOUNT_DEVTMPFS =
  'In a container, pass the device in. Otherwise: sudo mount -t devtmpfs devtmpfs /dev';

/** For a controller that the kernel has not registered. */
export function noController(machine: Machine, node: DtNode, kind: string): FirstlightError {
  const device = kernelDeviceOf(machine, node);
  const alias = device && aliasOf(machine, device);
  return new FirstlightError('no-controller', `The kernel has no ${kind} for ${node.path}`, {
    node,
    seen: device ? `device ${device.name}, with ${device.driver ?? 'no driver'}` : 'no device at all',
    remedy:
      alias === undefined
        ? 'Enable the node in the device tree that the board boots with, and load the driver of its bus.'
        : `Load its driver: sudo modprobe ${shellWord(alias)}`,
  });
}

/** Explains a failed system call on `file`. Anything that is a diagnosis already passes through. */
export function failureOn(machine: Machine, file: string, node: DtNode, cause: unknown): unknown {
  if (cause instanceof FirstlightError) return cause;
  const errno = errnoOf(cause);
  if (errno === 'EACCES' || errno === 'EROFS') return noPermission(machine, file, node);
  return new FirstlightError('bus-error', `The kernel refused an operation on ${file}`, {
    node,
    seen: errno ?? String(cause),
    remedy: 'The kernel may have logged why: sudo dmesg | tail',
    cause,
  });
}

export function writeAttribute(machine: Machine, file: string, value: string | number, node: DtNode): void {
  try {
    machine.write(file, value);
  } catch (error) {
    throw failureOn(machine, file, node, error);
  }
}

export function closedHandle(node: DtNode): FirstlightError {
  return new FirstlightError('gone', 'This handle has been closed', { node });
}
