import { closeSync, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';

/** A descriptor of a display device. */
export interface CardFile {
  ioctl(request: number, argument: Buffer | number): Promise<number>;
  addressOf(buffer: Buffer): bigint;
  writeMapped(offset: bigint, data: Buffer): void;
  close(): Promise<void>;
}

function hasKernelLink(machine: Machine): boolean {
  return machine.list('/sys/class/misc').some((entry) => /\/firstlight\d+$/.test(entry));
}

/**
 * A hook of the kernel link waits for our main thread while it holds the device's locks, so on a machine with a link
 * every call goes to another thread. Elsewhere none does: older kernels let a user who is not root take and drop
 * the right to set modes only in the thread that opened the device.
 */
export async function openCardFile(machine: Machine, file: string): Promise<CardFile> {
  const libc = libcOf(machine);
  const handle = hasKernelLink(machine) ? await open(machine.path(file), 'r+') : undefined;
  const fd = handle?.fd ?? openSync(machine.path(file), 'r+');
  return {
    ioctl: (request, argument) =>
      handle ? libc.ioctlInThread(fd, request, argument) : paced(() => libc.ioctl(fd, request, argument)),
    addressOf: (buffer) => libc.addressOf(buffer),
    writeMapped: (offset, data) => libc.writeMapped(fd, offset, data),
    close: () => handle?.close() ?? paced(() => closeSync(fd)),
  };
}
