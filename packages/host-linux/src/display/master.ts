import { closeSync, openSync } from 'node:fs';
import { errnoOf } from '../machine/failures.js';
import { libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';

/** A call that only the master gets as far as EINVAL with. Others get EACCES. */
export const AUTH_MAGIC = 0x40046411;

/** Whether another program has the right to set the device's modes. The first to open it gets that right unasked. */
export function hasOtherMaster(machine: Machine, file: string): boolean {
  let fd: number | undefined;
  try {
    fd = openSync(machine.path(file), 'r+');
    libcOf(machine).ioctl(fd, AUTH_MAGIC, Buffer.alloc(4));
    return false;
  } catch (error) {
    return fd !== undefined && errnoOf(error) === 'EACCES';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
