import {
  type Bytes,
  type Dsi,
  hex,
  type I2cBus,
  type I2cDevice,
  type I2cMessage,
  type SpiDevice,
} from '@firstlight/core';
import { withMembers } from './proxy.js';
import type { Call } from './record.js';
import type { Recorder } from './recorder.js';

/** More than this are pixels. */
const MAX_BYTES_SHOWN = 32;

/** It is called with whatever a wrong driver passes, and leaves the complaint to core. */
function show(value: unknown): string {
  if (Array.isArray(value) || value instanceof Uint8Array) {
    const items = Array.from<unknown>(value).map((item) =>
      Number.isInteger(item) ? hex(item as number) : show(item),
    );
    return `[${items.join(', ')}]`;
  }
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value).map(
    ([key, item]) => `${key}: ${key === 'address' ? show([item]).slice(1, -1) : show(item)}`,
  );
  return `{ ${fields.join(', ')} }`;
}

export function callText(name: string, ...args: unknown[]): string {
  return `${name}(${args.map(show).join(', ')})`;
}

export function stuckBytes(reply: Uint8Array, level: 0 | 1): Uint8Array {
  return reply.map(() => level * 0xff);
}

/** By the usual convention, the first byte of an I2C write names a register. */
function registerSet(address: number, bytes: Bytes): Call['sets'] {
  const [register, ...values] = Array.from(bytes);
  return values.length > 0
    ? { what: `register ${address} ${String(register)}`, value: values.join() }
    : undefined;
}

function isRead(part: object): boolean {
  return 'readLength' in part;
}

/** The I2C transactions of a bus, or of an AUX channel. */
export function observeTransfer(
  name: string,
  bus: Pick<I2cBus, 'transfer'>,
  recorder: Recorder,
): I2cBus['transfer'] {
  const sets = ([only, ...more]: readonly I2cMessage[]): Call['sets'] =>
    only && more.length === 0 && 'write' in only ? registerSet(only.address, only.write) : undefined;
  return (messages) =>
    recorder.call({
      kind: 'transfer',
      text: callText(`${name}.transfer`, messages),
      isRead: messages.some(isRead),
      sets: sets(messages),
      perform: () => bus.transfer(messages),
      stuck: (replies, level) => replies.map((reply) => stuckBytes(reply, level)),
    });
}

export function observeI2cBus(bus: I2cBus, recorder: Recorder): I2cBus {
  return {
    transfer: observeTransfer('bus', bus, recorder),
    exclusive: (work) =>
      recorder.life.isRemoved
        ? work(observeI2cBus(bus, recorder))
        : bus.exclusive((owned) => work(observeI2cBus(owned, recorder))),
  };
}

export function observeI2c(i2c: I2cDevice, recorder: Recorder): I2cDevice {
  return {
    address: i2c.address,
    bus: observeI2cBus(i2c.bus, recorder),
    write: (bytes) =>
      recorder.call({
        kind: 'transfer',
        text: callText('i2c.write', bytes),
        sets: registerSet(i2c.address, bytes),
        perform: () => i2c.write(bytes),
      }),
    read: (prefix, length) =>
      recorder.call({
        kind: 'transfer',
        text: callText('i2c.read', prefix, length),
        isRead: true,
        perform: () => i2c.read(prefix, length),
        stuck: stuckBytes,
      }),
  };
}

export function observeSpi(spi: SpiDevice, recorder: Recorder): SpiDevice {
  return withMembers(spi, {
    configure(settings) {
      spi.configure(settings);
      recorder.life.spiHz = Math.max(recorder.life.spiHz ?? 0, settings.maxSpeedHz ?? 0);
    },
    write: (bits, words) =>
      recorder.call({
        kind: 'transfer',
        text: callText('spi.write', bits, words),
        perform: () => spi.write(bits, words),
      }),
    writeBytes: (bytes) =>
      recorder.call({
        kind: 'transfer',
        text:
          bytes.length > MAX_BYTES_SHOWN
            ? `spi.writeBytes(${bytes.length} bytes)`
            : callText('spi.writeBytes', bytes),
        perform: () => spi.writeBytes(bytes),
      }),
    transfer: (parts) =>
      recorder.call({
        kind: 'transfer',
        text: callText('spi.transfer', parts),
        isRead: parts.some(isRead),
        perform: () => spi.transfer(parts),
        stuck: (replies, level) =>
          parts.filter(isRead).map(({ bits }, i) => replies[i]?.map(() => level * (2 ** bits - 1)) ?? []),
      }),
  });
}

export function observeDsi(dsi: Dsi, recorder: Recorder): Dsi {
  const write = (name: string, bytes: readonly number[], perform: () => Promise<void>): Promise<void> =>
    recorder.call({ kind: 'transfer', text: `dsi.${name}(${show(bytes).slice(1, -1)})`, perform });
  const exchange = (text: string, perform: () => Promise<Uint8Array>, reads = true): Promise<Uint8Array> =>
    recorder.call({ kind: 'transfer', text, isRead: reads, perform, stuck: stuckBytes });
  return {
    attach: (settings) =>
      recorder.call({
        kind: 'transfer',
        text: 'dsi.attach(…)',
        perform: () => dsi.attach(settings),
        done: () => (recorder.life.dsiLanes = settings.lanes),
      }),
    transfer: (message) =>
      exchange(callText('dsi.transfer', message), () => dsi.transfer(message), Boolean(message.readLength)),
    dcsWrite: (...bytes) => write('dcsWrite', bytes, () => dsi.dcsWrite(...bytes)),
    genericWrite: (...bytes) => write('genericWrite', bytes, () => dsi.genericWrite(...bytes)),
    dcsRead: (command, length) =>
      exchange(`dsi.dcsRead(${hex(command)}, ${length})`, () => dsi.dcsRead(command, length)),
    genericRead: (parameters, length) =>
      exchange(callText('dsi.genericRead', parameters, length), () => dsi.genericRead(parameters, length)),
  };
}
