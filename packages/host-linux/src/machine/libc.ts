import { promisify } from 'node:util';
import { FirstlightError } from '@firstlight/core';
import { loadAddon } from './addons.js';
import type { Machine } from './machine.js';

/** The system calls that Node lacks. Each throws an error with an `errno`. */
export interface Libc {
  readonly pointerBytes: number;
  /** For pointers inside a request. The caller keeps the buffer alive until the call is over. */
  addressOf(buffer: Buffer): bigint;
  ioctl(fd: number, request: number, argument: Buffer | number): number;
  /** For a call that may block. The caller keeps the buffers alive until it is over. */
  ioctlInThread(fd: number, request: number, argument: Buffer | number): Promise<number>;
  /** Waits, off the main thread, until one of the descriptors can be read. */
  poll(fds: readonly number[]): Promise<void>;
  eventfd(): number;
  /** Copies into memory that a device offers only as a mapping. */
  writeMapped(fd: number, offset: bigint, data: Buffer): void;
}

interface CFunction {
  (...values: unknown[]): number | bigint;
  /** Runs in another thread. The last value is the callback. */
  async(...values: unknown[]): void;
}

/** Little-endian, with the common numbering of ioctl requests. */
const ARCHITECTURES = ['arm', 'arm64', 'ia32', 'x64', 'riscv64', 'loong64'];
const POLLFD_BYTES = 8;
const POLLIN = 1;
const NO_TIMEOUT = -1;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const EFD_NONBLOCK_CLOEXEC = 0x80800;

let loaded: Libc | undefined;

function bind(machine: Machine): Libc {
  const koffi = loadAddon(machine, 'koffi');
  const library = koffi.load(null);
  const declare = (prototype: string): CFunction => library.func(prototype);
  const failure = (call: string): Error => {
    const errno = koffi.errno();
    return Object.assign(new Error(`${call} failed with errno ${errno}`), { errno });
  };
  const checked = (result: number | bigint, call: string): number | bigint => {
    if (Number(result) === -1) throw failure(call);
    return result;
  };
  // Three fixed arguments, although the C prototype is variadic.
  const ioctlPointer = declare('int ioctl(int, unsigned long, void *)');
  const ioctlValue = declare('int ioctl(int, unsigned long, unsigned long)');
  const poll = promisify(library.func('int poll(void *, unsigned long, int)').async);
  return {
    pointerBytes: koffi.sizeof('void *'),
    addressOf: (buffer) => koffi.address(buffer),
    ioctl: (fd, request, argument) =>
      Number(
        checked((typeof argument === 'number' ? ioctlValue : ioctlPointer)(fd, request, argument), 'ioctl'),
      ),
    ioctlInThread: (fd, request, argument) =>
      new Promise((resolve, reject) => {
        const call = typeof argument === 'number' ? ioctlValue : ioctlPointer;
        // koffi has the call's errno only while this callback runs.
        call.async(fd, request, argument, (error: Error | null, result: number) => {
          if (error ?? result === -1) reject(error ?? failure('ioctl'));
          else resolve(result);
        });
      }),
    async poll(fds) {
      const entries = Buffer.alloc(fds.length * POLLFD_BYTES);
      fds.forEach((fd, index) => {
        entries.writeInt32LE(fd, index * POLLFD_BYTES);
        entries.writeInt16LE(POLLIN, index * POLLFD_BYTES + 4);
      });
      await (poll as (...values: unknown[]) => Promise<unknown>)(entries, fds.length, NO_TIMEOUT);
      // Keeps the buffer from the garbage collector while the other thread uses it.
      entries.fill(0);
    },
    eventfd: () =>
      Number(checked(declare('int eventfd(unsigned int, int)')(0, EFD_NONBLOCK_CLOEXEC), 'eventfd')),
    writeMapped(fd, offset, data) {
      const parameters = '(void *, size_t, int, int, int, int64_t)';
      let mmap;
      try {
        mmap = declare(`intptr_t mmap64${parameters}`);
      } catch {
        // musl has one mmap, whose offset is always 64 bits wide.
        mmap = declare(`intptr_t mmap${parameters}`);
      }
      const address = checked(mmap(null, data.length, PROT_READ_WRITE, MAP_SHARED, fd, offset), 'mmap');
      declare('intptr_t memcpy(intptr_t, const void *, size_t)')(address, data, data.length);
      declare('int munmap(intptr_t, size_t)')(address, data.length);
    },
  };
}

export function libcOf(machine: Machine): Libc {
  if (!ARCHITECTURES.includes(process.arch))
    throw new FirstlightError('native-addon-broken', `firstlight cannot make ioctl calls on ${process.arch}`);
  return (loaded ??= bind(machine));
}

/** The text in a fixed-size field of a kernel structure. */
export function fieldText(structure: Buffer, offset: number, bytes: number): string {
  return structure.toString('utf8', offset, offset + bytes).split('\0')[0] ?? '';
}
