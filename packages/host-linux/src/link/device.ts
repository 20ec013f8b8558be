import { closeSync, openSync, readSync } from 'node:fs';
import { type DsiMessage, type DsiSettings, type DtNode, FirstlightError, type Mode } from '@firstlight/core';
import { errorFrom } from '@firstlight/core/host';
import type { EdgeWatcher } from '../gpio/edge-watcher.js';
import { closedHandle, errnoOf, failureOn } from '../machine/failures.js';
import { fieldText, type Libc, libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { decodeMode } from './modes.js';
import { wrongProtocol } from './module.js';
import {
  DSI_FLAGS,
  DSI_FORMATS,
  DSI_TRANSFER,
  EVENT,
  INFO,
  INFO_FLAG,
  MAX,
  PROTOCOL,
  REQUEST,
} from './protocol.js';
import type { Table } from './table.js';

const HOOK_COUNT = 4;

export interface LinkInfo {
  /** The kernel has the output on, whatever the chips do. */
  readonly isRunning: boolean;
  readonly canWaitForHpd: boolean;
  /** For all four hooks together. */
  readonly timeoutsMs: number;
  /** What the link told its DSI host at boot. */
  readonly dsi: (DsiSettings & { readonly channel: number }) | undefined;
  /** Unknown until DRM has made it. */
  readonly connector: { readonly card: number; readonly name: string } | undefined;
}

export interface LinkEvent {
  readonly serial: number;
  readonly hook: number;
  readonly timeoutMs: number;
  /** What a client has chosen. */
  readonly chosen: Mode | undefined;
  /** What the source makes of that. */
  readonly sent: Mode | undefined;
}

export interface LinkListener {
  event(event: LinkEvent): void;
  /** The link has been unbound, with its host. */
  gone(): void;
}

function busy(file: string, node: DtNode): FirstlightError {
  return new FirstlightError('link-busy', `Another program has the kernel link ${file} open`, {
    node,
    remedy: `Stop it first; as a rule it is another firstlight up. To find it: sudo fuser -v ${file}`,
  });
}

/** An open /dev/firstlightN. None of its calls waits for DRM. They throw errors with an `errno`. */
export class LinkDevice {
  readonly file: string;
  readonly #node: DtNode;
  readonly #libc: Libc;
  readonly #watcher: EdgeWatcher;
  readonly #fd: number;
  #isClosed = false;
  #hpdWait: Promise<unknown> | undefined;

  constructor(machine: Machine, file: string, node: DtNode, watcher: EdgeWatcher, listener: LinkListener) {
    this.file = file;
    this.#node = node;
    this.#libc = libcOf(machine);
    this.#watcher = watcher;
    try {
      this.#fd = openSync(machine.path(file), 'r+');
    } catch (error) {
      throw errnoOf(error) === 'EBUSY' ? busy(file, node) : failureOn(machine, file, node, error);
    }
    try {
      const protocol = this.#readInfo().readUInt32LE(INFO.protocol);
      if (protocol !== PROTOCOL) throw errorFrom(wrongProtocol(machine, protocol));
      watcher.add(this.#fd, () => this.#read(listener));
    } catch (error) {
      closeSync(this.#fd);
      throw failureOn(machine, file, node, error);
    }
  }

  info(): LinkInfo {
    const info = this.#readInfo();
    const field = (offset: number): number => info.readUInt32LE(offset);
    const has = (flag: number): boolean => (field(INFO.flags) & flag) !== 0;
    const format = has(INFO_FLAG.dsi) ? DSI_FORMATS[field(INFO.dsiFormat)] : undefined;
    const timeoutsMs = Array.from({ length: HOOK_COUNT }, (_, hook) => field(INFO.timeoutsMs + 4 * hook));
    const name = fieldText(info, INFO.connectorName, INFO.bytes - INFO.connectorName);
    return {
      isRunning: has(INFO_FLAG.running),
      canWaitForHpd: has(INFO_FLAG.hpdWait),
      timeoutsMs: timeoutsMs.reduce((sum, ms) => sum + ms),
      dsi: format && {
        lanes: field(INFO.dsiLanes),
        format,
        flags: DSI_FLAGS.filter((_, bit) => field(INFO.dsiFlags) & (1 << bit)),
        channel: field(INFO.dsiChannel),
      },
      connector: field(INFO.connectorId) === 0 ? undefined : { card: field(INFO.card), name },
    };
  }

  setSink({ structure }: Table): void {
    this.#call(REQUEST.setSink, structure);
  }

  /** Says that the chips are off. If the output is running, the kernel switches it off and on. */
  start(): void {
    this.#call(REQUEST.start, 0);
  }

  /** If it is too late for an answer, an event says so. */
  done({ serial }: LinkEvent): void {
    try {
      this.#call(REQUEST.done, serial);
    } catch (error) {
      if (errnoOf(error) !== 'ETIME') throw error;
    }
  }

  /** The caller has checked the lengths. */
  transfer({ type, write, readLength = 0 }: DsiMessage): Uint8Array {
    const packet = Buffer.alloc(DSI_TRANSFER.bytes);
    packet.writeUInt32LE(type, DSI_TRANSFER.type);
    packet.writeUInt32LE(write.length, DSI_TRANSFER.writeBytes);
    packet.writeUInt32LE(readLength, DSI_TRANSFER.readBytes);
    packet.set(write, DSI_TRANSFER.data);
    const count = Math.min(this.#call(REQUEST.dsiTransfer, packet), readLength);
    return Uint8Array.from(packet.subarray(DSI_TRANSFER.data, DSI_TRANSFER.data + count));
  }

  /** Waits, in another thread, until the eDP source sees its hot-plug pin high. */
  async waitForHpd(timeoutUs: number): Promise<void> {
    const us = Math.max(1, Math.min(Math.floor(timeoutUs), MAX.hpdWaitUs));
    const wait = this.#libc.ioctlInThread(this.#openFd, REQUEST.waitHpd, us);
    this.#hpdWait = wait.catch(() => undefined);
    await wait;
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await Promise.all([this.#watcher.remove(this.#fd), this.#hpdWait]);
    closeSync(this.#fd);
  }

  /** Once it is closed, the number may be another file's. */
  get #openFd(): number {
    if (this.#isClosed) throw closedHandle(this.#node);
    return this.#fd;
  }

  #call(request: number, argument: Buffer | number): number {
    return this.#libc.ioctl(this.#openFd, request, argument);
  }

  #readInfo(): Buffer {
    const info = Buffer.alloc(INFO.bytes);
    this.#call(REQUEST.getInfo, info);
    return info;
  }

  /** At most one event is pending. */
  #read(listener: LinkListener): void {
    const event = Buffer.alloc(EVENT.bytes);
    let count: number | undefined;
    try {
      count = readSync(this.#fd, event, 0, EVENT.bytes, null);
    } catch (error) {
      if (errnoOf(error) === 'EAGAIN') return;
    }
    if (count !== EVENT.bytes) {
      listener.gone();
      return;
    }
    listener.event({
      serial: event.readUInt32LE(EVENT.serial),
      hook: event.readUInt32LE(EVENT.hook),
      timeoutMs: event.readUInt32LE(EVENT.timeoutMs),
      chosen: decodeMode(event.subarray(EVENT.mode)),
      sent: decodeMode(event.subarray(EVENT.adjusted)),
    });
  }
}
