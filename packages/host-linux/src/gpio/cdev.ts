import { closeSync, openSync, readSync } from 'node:fs';
import { FirstlightError, type Level } from '@firstlight/core';
import type { GpioSpec, HostGpio } from '@firstlight/core/host';
import { closedHandle, errnoOf, failureOn, MOUNT_DEVTMPFS, requireWritable } from '../machine/failures.js';
import { fieldText, type Libc, libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import type { EdgeWatcher } from './edge-watcher.js';
import { describeLine, type GpioChip, lineHeld } from './lines.js';
import { offsetOf } from './numbering.js';

// Version 2 of the character device's interface. Its structures have one layout on every architecture.
const CHIP_INFO = { request: 0x8044b401, bytes: 68, label: 32, lineCount: 64 };
const LINE_INFO = { request: 0xc100b405, bytes: 256, consumer: 32, offset: 64, flags: 72 };
const GET_LINE = { request: 0xc250b407, bytes: 592, consumer: 256, config: 288, lineCount: 560, fd: 588 };
const CONFIG = { request: 0xc110b40d, bytes: 272, attributeCount: 8, id: 32, values: 40, mask: 48 };
const VALUES = { get: 0xc010b40e, set: 0xc010b40f, bytes: 16, mask: 8 };
const EVENT = { bytes: 48, id: 8, rising: 1 };
const NAME_BYTES = 32;
const ATTRIBUTE_OUTPUT_VALUES = 2;

const USED = 0x1;
const AS_IS = 0;
const INPUT = 0x4;
const OUTPUT = 0x8;
const BOTH_EDGES = 0x30;
const DRIVE_FLAGS = { 'push-pull': 0, 'open-drain': 0x40, 'open-source': 0x80 };
const BIAS_FLAGS = { 'pull-up': 0x100, 'pull-down': 0x200, none: 0x400 };
const FIONBIO = 0x5421;

function withChip<T>(machine: Machine, chip: GpioChip, use: (fd: number, libc: Libc) => T): T {
  const libc = libcOf(machine);
  const fd = openSync(machine.path(chip.file), 'r+');
  try {
    return use(fd, libc);
  } finally {
    closeSync(fd);
  }
}

export function chipInfo(machine: Machine, chip: GpioChip): { label: string; lineCount: number } {
  const info = Buffer.alloc(CHIP_INFO.bytes);
  withChip(machine, chip, (fd, libc) => libc.ioctl(fd, CHIP_INFO.request, info));
  return {
    label: fieldText(info, CHIP_INFO.label, NAME_BYTES),
    lineCount: info.readUInt32LE(CHIP_INFO.lineCount),
  };
}

/** The name that the line's user gave, or undefined if it is free. Throws if the character device is of no use. */
export function lineUser(machine: Machine, chip: GpioChip, spec: GpioSpec): string | undefined {
  requireWritable(machine, chip.file, spec.controller, MOUNT_DEVTMPFS);
  const info = Buffer.alloc(LINE_INFO.bytes);
  try {
    info.writeUInt32LE(offsetOf(spec, chipInfo(machine, chip).lineCount), LINE_INFO.offset);
    withChip(machine, chip, (fd, libc) => libc.ioctl(fd, LINE_INFO.request, info));
  } catch (cause) {
    if (errnoOf(cause) !== 'EINVAL' && errnoOf(cause) !== 'ENOTTY')
      throw failureOn(machine, chip.file, spec.controller, cause);
    throw new FirstlightError('gpio-unavailable', `${chip.file} lacks the interface of Linux 5.10`, {
      remedy: 'Use --gpio sysfs.',
      cause,
    });
  }
  return info.readUInt32LE(LINE_INFO.flags) & USED
    ? fieldText(info, LINE_INFO.consumer, NAME_BYTES)
    : undefined;
}

export class CdevLine implements HostGpio {
  readonly #machine: Machine;
  readonly #chip: GpioChip;
  readonly #spec: GpioSpec;
  readonly #consumer: string;
  readonly #watcher: EdgeWatcher;
  readonly #libc: Libc;
  #fd: number | undefined;
  #isOutput = false;
  #closed = false;

  constructor(machine: Machine, chip: GpioChip, spec: GpioSpec, consumer: string, watcher: EdgeWatcher) {
    this.#machine = machine;
    this.#chip = chip;
    this.#spec = spec;
    this.#consumer = `firstlight:${consumer.split('/').at(-1) ?? ''}`;
    this.#watcher = watcher;
    this.#libc = libcOf(machine);
  }

  async output(level: Level): Promise<void> {
    await this.#stopWatching();
    await this.#run(() => this.#configure(OUTPUT | DRIVE_FLAGS[this.#spec.drive] | this.#bias(), level));
  }

  input(onEdge: (level: Level) => void): Promise<boolean> {
    return this.#run(() => {
      const flags = INPUT | this.#bias();
      // Claimed first, so that a line which is held is not taken for one that cannot interrupt.
      const fd = this.#configure(flags);
      try {
        this.#configure(flags | BOTH_EDGES);
      } catch {
        this.#configure(flags);
        return false;
      }
      this.#libc.ioctl(fd, FIONBIO, Buffer.from([1, 0, 0, 0]));
      this.#watcher.add(fd, () => this.#drain(fd, onEdge));
      return true;
    });
  }

  set(level: Level): Promise<void> {
    return this.#run(() => {
      if (this.#fd === undefined || !this.#isOutput)
        throw new FirstlightError('not-an-output', `GPIO ${describeLine(this.#spec)} is not an output`);
      this.#exchangeValue(this.#fd, VALUES.set, level);
    });
  }

  get(): Promise<Level> {
    return this.#run(() => this.#exchangeValue(this.#fd ?? this.#configure(AS_IS), VALUES.get, 0));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#stopWatching();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  #run<T>(operation: () => T): Promise<T> {
    return paced(() => {
      if (this.#closed) throw closedHandle(this.#spec.controller);
      try {
        return operation();
      } catch (error) {
        if (errnoOf(error) === 'EBUSY') throw lineHeld(this.#spec, 'another user');
        throw failureOn(this.#machine, this.#chip.file, this.#spec.controller, error);
      }
    });
  }

  #bias(): number {
    return this.#spec.bias ? BIAS_FLAGS[this.#spec.bias] : 0;
  }

  /** Claims the line or changes it. An output's level travels with its direction, so there is no glitch. */
  #configure(flags: number, level?: Level): number {
    const config = Buffer.alloc(CONFIG.bytes);
    config.writeUInt32LE(flags, 0);
    if (level !== undefined) {
      config.writeUInt32LE(1, CONFIG.attributeCount);
      config.writeUInt32LE(ATTRIBUTE_OUTPUT_VALUES, CONFIG.id);
      config.writeUInt32LE(level, CONFIG.values);
      config.writeUInt32LE(1, CONFIG.mask);
    }
    if (this.#fd === undefined) this.#fd = this.#claim(config);
    else this.#libc.ioctl(this.#fd, CONFIG.request, config);
    this.#isOutput = level !== undefined;
    return this.#fd;
  }

  #claim(config: Buffer): number {
    const request = Buffer.alloc(GET_LINE.bytes);
    request.writeUInt32LE(offsetOf(this.#spec, chipInfo(this.#machine, this.#chip).lineCount), 0);
    request.write(this.#consumer, GET_LINE.consumer, NAME_BYTES - 1);
    config.copy(request, GET_LINE.config);
    request.writeUInt32LE(1, GET_LINE.lineCount);
    withChip(this.#machine, this.#chip, (fd) => this.#libc.ioctl(fd, GET_LINE.request, request));
    return request.readInt32LE(GET_LINE.fd);
  }

  #exchangeValue(fd: number, request: number, level: Level): Level {
    const values = Buffer.alloc(VALUES.bytes);
    values.writeUInt32LE(level, 0);
    values.writeUInt32LE(1, VALUES.mask);
    this.#libc.ioctl(fd, request, values);
    return values.readUInt32LE(0) & 1 ? 1 : 0;
  }

  #drain(fd: number, onEdge: (level: Level) => void): void {
    const event = Buffer.alloc(EVENT.bytes);
    while (!this.#closed) {
      try {
        if (readSync(fd, event) < EVENT.bytes) return;
      } catch (error) {
        // The descriptor of a controller that has gone is ready for ever.
        if (errnoOf(error) !== 'EAGAIN') void this.#stopWatching();
        return;
      }
      onEdge(event.readUInt32LE(EVENT.id) === EVENT.rising ? 1 : 0);
    }
  }

  async #stopWatching(): Promise<void> {
    if (this.#fd !== undefined) await this.#watcher.remove(this.#fd);
  }
}
