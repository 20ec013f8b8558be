import { closeSync, openSync } from 'node:fs';
import { basename } from 'node:path';
import { type DtNode, FirstlightError, hex, type I2cMessage } from '@firstlight/core';
import type { HostI2cBus } from '@firstlight/core/host';
import type { I2CBus } from 'i2c-bus';
import { loadAddon } from '../machine/addons.js';
import {
  closedHandle,
  errnoOf,
  failureOn,
  MOUNT_DEVTMPFS,
  noController,
  requireWritable,
} from '../machine/failures.js';
import { type Libc, libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';

const I2C_SLAVE = 0x0703;
const I2C_RDWR = 0x0707;
const I2C_M_RD = 1;
const MAX_ADDRESS = 0x7f;
const MAX_MESSAGES = 42;
const MAX_MESSAGE_BYTES = 8192;
const MAX_SMBUS_BLOCK_BYTES = 32;
/** Which of them stands for a missing acknowledge is each adapter driver's choice. */
const NAK_ERRORS = ['ENXIO', 'EREMOTEIO'];
const EDID_ADDRESS = 0x50;
const DDC_PROBE_TRIES = 3;

export interface I2cAdapter {
  readonly node: DtNode;
  readonly number: number;
  readonly file: string;
}

function lengthOf(message: I2cMessage): number {
  return 'write' in message ? message.write.length : message.readLength;
}

/** An offset and one byte from a monitor's EDID memory: the question whether a monitor is there. */
function isDdcProbe(messages: readonly I2cMessage[]): boolean {
  const [offset, data] = messages;
  return (
    messages.length === 2 &&
    messages.every((message) => message.address === EDID_ADDRESS && lengthOf(message) === 1) &&
    offset !== undefined &&
    'write' in offset &&
    data !== undefined &&
    'readLength' in data
  );
}

/** Finds the bus and makes sure that this user can use it. */
export function locateI2cBus(machine: Machine, node: DtNode): I2cAdapter {
  // A controller with other children keeps its chips in a node of this name.
  const holders = node.name === 'i2c-bus' && node.parent ? [node, node.parent] : [node];
  const name = holders
    .flatMap((holder) => machine.devicesOf(holder, '/sys/bus/i2c/devices'))
    .map((folder) => basename(folder))
    .find((entry) => entry.startsWith('i2c-'));
  if (name === undefined) throw noController(machine, node, 'I2C bus');
  return adapterNamed(machine, name, node);
}

/** `name` is such as "i2c-3". Makes sure that this user can use it. */
export function adapterNamed(machine: Machine, name: string, node: DtNode): I2cAdapter {
  const file = `/dev/${name}`;
  const remedy = machine.exists('/sys/class/i2c-dev')
    ? MOUNT_DEVTMPFS
    : 'sudo modprobe i2c-dev && echo i2c-dev | sudo tee /etc/modules-load.d/firstlight.conf';
  requireWritable(machine, file, node, remedy);
  return { node, number: Number(name.slice('i2c-'.length)), file };
}

/** The kernel driver that is bound at an address of this very bus. */
export function holderOf(machine: Machine, adapter: I2cAdapter, address: number): string | undefined {
  return machine.driverOf(`/sys/bus/i2c/devices/${adapter.number}-${address.toString(16).padStart(4, '0')}`);
}

export function addressHeld(
  machine: Machine,
  adapter: I2cAdapter,
  address: number,
  node?: DtNode,
): FirstlightError {
  const driver = holderOf(machine, adapter, address);
  const holder = driver === undefined ? 'A kernel driver' : `The kernel driver ${driver}`;
  return new FirstlightError('address-held', `${holder} holds address ${hex(address)} on ${adapter.file}`, {
    node,
    remedy:
      'If that is the display chip, give it to user space: firstlight handover -o firstlight.dtbo, or for one run: sudo firstlight up --take-over',
  });
}

function checkLimits(messages: readonly I2cMessage[]): void {
  const refuse = (why: string): FirstlightError => new FirstlightError('bus-error', `An I2C ${why}`);
  if (messages.length > MAX_MESSAGES)
    throw refuse(`transfer has ${messages.length} messages; Linux takes ${MAX_MESSAGES}`);
  for (const message of messages) {
    const { address } = message;
    if (!Number.isInteger(address) || address < 0 || address > MAX_ADDRESS)
      throw refuse(`address has 7 bits, which ${address} does not fit`);
    // The kernel would cut a plain read or write short without an error.
    if (lengthOf(message) > MAX_MESSAGE_BYTES)
      throw refuse(`message has ${lengthOf(message)} bytes; Linux takes ${MAX_MESSAGE_BYTES}`);
  }
}

/** Lays out `struct i2c_msg` for each message, and the `struct i2c_rdwr_ioctl_data` that points at them. */
function layOut(libc: Libc, messages: readonly I2cMessage[]): { request: Buffer; reads: Buffer[] } {
  const { pointerBytes } = libc;
  const point = (structure: Buffer, offset: number, target: Buffer): void => {
    const address = libc.addressOf(target);
    if (pointerBytes === 8) structure.writeBigUInt64LE(address, offset);
    else structure.writeUInt32LE(Number(BigInt.asUintN(32, address)), offset);
  };
  const entryBytes = 8 + pointerBytes;
  const headerBytes = 2 * pointerBytes;
  let dataOffset = headerBytes + messages.length * entryBytes;
  // One buffer holds everything, so nothing that is pointed at can be collected during the call.
  const request = Buffer.alloc(messages.reduce((sum, message) => sum + lengthOf(message), dataOffset));
  point(request, 0, request.subarray(headerBytes));
  request.writeUInt32LE(messages.length, pointerBytes);
  const reads = messages.flatMap((message, index) => {
    const entry = headerBytes + index * entryBytes;
    const data = request.subarray(dataOffset, (dataOffset += lengthOf(message)));
    request.writeUInt16LE(message.address, entry);
    request.writeUInt16LE('write' in message ? 0 : I2C_M_RD, entry + 2);
    request.writeUInt16LE(data.length, entry + 4);
    point(request, entry + 8, data);
    if ('write' in message) data.set(message.write);
    return 'write' in message ? [] : [data];
  });
  return { request, reads };
}

export async function combinedTransferInThread(
  libc: Libc,
  fd: number,
  messages: readonly I2cMessage[],
): Promise<Uint8Array[]> {
  checkLimits(messages);
  if (messages.length === 0) return [];
  const { request, reads } = layOut(libc, messages);
  expectCount(await libc.ioctlInThread(fd, I2C_RDWR, request), messages.length);
  return reads.map((data) => Uint8Array.from(data));
}

function combinedTransfer(libc: Libc, fd: number, messages: readonly I2cMessage[]): Uint8Array[] {
  const { request, reads } = layOut(libc, messages);
  expectCount(libc.ioctl(fd, I2C_RDWR, request), messages.length);
  return reads.map((data) => Uint8Array.from(data));
}

function expectCount(done: number, asked: number): void {
  if (done !== asked)
    throw new FirstlightError('bus-error', 'An I2C transfer was cut short', {
      expected: String(asked),
      seen: String(done),
    });
}

export class LinuxI2cBus implements HostI2cBus {
  readonly #machine: Machine;
  readonly #adapter: I2cAdapter;
  readonly #addon: typeof import('i2c-bus');
  #bus: I2CBus | undefined;
  #fd: number | undefined;
  #closed = false;

  constructor(machine: Machine, node: DtNode) {
    this.#machine = machine;
    this.#adapter = locateI2cBus(machine, node);
    this.#addon = loadAddon(machine, 'i2c-bus');
  }

  transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]> {
    return paced(() => {
      if (this.#closed) throw closedHandle(this.#adapter.node);
      checkLimits(messages);
      const [first] = messages;
      if (!first) return [];
      for (let tries = 1; ; tries++) {
        try {
          return this.#throughAddon(first, messages) ?? this.#throughIoctl(messages);
        } catch (error) {
          // i2c-bus keeps a descriptor whose address the kernel refused, and would use it to talk to address 0.
          this.#closeAddon();
          // Some adapters have only EIO for a missing acknowledge. Noise gives it too, but not each time.
          const mayBeSilence = errnoOf(error) === 'EIO' && isDdcProbe(messages);
          if (!mayBeSilence) throw this.#explain(error, messages);
          if (tries === DDC_PROBE_TRIES) throw this.#silence(error, messages);
        }
      }
    });
  }

  close(): Promise<void> {
    return paced(() => {
      this.#closed = true;
      this.#closeAddon();
      if (this.#fd !== undefined) closeSync(this.#fd);
      this.#fd = undefined;
    });
  }

  /** i2c-bus can write, read, and read a few bytes from an 8-bit register. Undefined for anything else. */
  #throughAddon(first: I2cMessage, messages: readonly I2cMessage[]): Uint8Array[] | undefined {
    if (messages.length > 2 || messages.some((message) => lengthOf(message) === 0)) return undefined;
    const { address } = first;
    const last = messages[1] ?? first;
    const data = 'write' in last ? Buffer.from(last.write) : Buffer.alloc(last.readLength);
    const bus = (this.#bus ??= this.#addon.openSync(this.#adapter.number));
    if (messages.length === 1) {
      const done =
        'write' in last
          ? bus.i2cWriteSync(address, data.length, data)
          : bus.i2cReadSync(address, data.length, data);
      expectCount(done, data.length);
      return 'write' in last ? [] : [Uint8Array.from(data)];
    }
    const register = 'write' in first && first.write.length === 1 ? first.write[0] : undefined;
    const fits = 'readLength' in last && last.address === address && data.length <= MAX_SMBUS_BLOCK_BYTES;
    if (register === undefined || !fits) return undefined;
    expectCount(bus.readI2cBlockSync(address, register, data.length, data), data.length);
    return [Uint8Array.from(data)];
  }

  #throughIoctl(messages: readonly I2cMessage[]): Uint8Array[] {
    const libc = libcOf(this.#machine);
    const fd = (this.#fd ??= openSync(this.#machine.path(this.#adapter.file), 'r+'));
    // I2C_RDWR reaches a chip even while a kernel driver holds it. I2C_SLAVE asks, also across multiplexers.
    for (const address of new Set(messages.map((message) => message.address))) {
      try {
        libc.ioctl(fd, I2C_SLAVE, address);
      } catch (error) {
        throw errnoOf(error) === 'EBUSY' ? addressHeld(this.#machine, this.#adapter, address) : error;
      }
    }
    return combinedTransfer(libc, fd, messages);
  }

  #closeAddon(): void {
    this.#bus?.closeSync();
    this.#bus = undefined;
  }

  #silence(cause: unknown, messages: readonly I2cMessage[]): FirstlightError {
    const addresses = new Set(messages.map(({ address }) => hex(address)));
    const message = `Nothing acknowledged address ${[...addresses].join(' or ')} on ${this.#adapter.file}`;
    const remedy = "Check the chip's supplies, its reset line and the node's reg.";
    return new FirstlightError('i2c-nak', message, { remedy, cause });
  }

  #explain(error: unknown, messages: readonly I2cMessage[]): unknown {
    const errno = errnoOf(error) ?? '';
    const { file, node } = this.#adapter;
    if (NAK_ERRORS.includes(errno)) return this.#silence(error, messages);
    // Adapters also report a stuck bus as EBUSY, but not from the call that sets the address.
    const { syscall } = error as { syscall?: string };
    const address = messages[0]?.address ?? 0;
    const isHeld = syscall === 'setAddrSync' || holderOf(this.#machine, this.#adapter, address) !== undefined;
    if (errno === 'EBUSY' && isHeld) return addressHeld(this.#machine, this.#adapter, address);
    return failureOn(this.#machine, file, node, error);
  }
}
