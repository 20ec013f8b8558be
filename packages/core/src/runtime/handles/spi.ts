import type { SpiDevice, SpiPart } from '../../contracts/handles.js';
import type { HostSpiDevice } from '../../contracts/host.js';
import type { TraceOperation } from '../../contracts/trace.js';
import { missingProperty } from '../../kit/properties.js';
import { parentBus, spiSettingsOf } from '../../plan/wiring/bus.js';
import { badCall, checkLength, checkWords, type HandleContext, onBus, traced } from './context.js';
import type { Lease } from './pools.js';

const MIN_WORD_BITS = 8;
const MAX_WORD_BITS = 32;

function describe(
  parts: readonly SpiPart[],
  replies: readonly number[][] | undefined,
  mode: number,
): TraceOperation {
  let reads = 0;
  const entries = parts.map((part) =>
    'write' in part
      ? { bits: part.bits, write: [...part.write] }
      : { bits: part.bits, read: [...(replies?.[reads++] ?? [])] },
  );
  const [only] = entries;
  return only && entries.length === 1 ? { op: 'spi', ...only, mode } : { op: 'spi', parts: entries, mode };
}

/** For a frame, `Array.from` takes several times as long. */
function listOf(bytes: Uint8Array): number[] {
  const list = new Array<number>(bytes.length);
  for (let at = 0; at < bytes.length; at++) list[at] = bytes[at] ?? 0;
  return list;
}

function checkParts(context: HandleContext, parts: readonly SpiPart[]): void {
  if (parts.length === 0) throw badCall(context, 'an SPI transfer has no part');
  for (const part of parts) {
    if (!Number.isInteger(part.bits) || part.bits < MIN_WORD_BITS || part.bits > MAX_WORD_BITS) {
      throw badCall(context, `SPI words have ${MIN_WORD_BITS} to ${MAX_WORD_BITS} bits, not ${part.bits}`);
    }
    if ('write' in part) checkWords(context, part.write, part.bits);
    else checkLength(context, part.readLength);
  }
}

export function spiDevice(context: HandleContext): SpiDevice {
  const { node, environment } = context;
  const controller = parentBus(node, 'spi');
  if (!controller) throw missingProperty(node, 'reg');
  context.require(controller, 'controller');
  context.claim(`chip select ${node.u32('reg') ?? 0} of ${controller.path}`);

  let bus: Lease<undefined>;
  let device: HostSpiDevice;
  context.onStart(async () => {
    bus = await context.pools.spiBuses.lease(controller, () => Promise.resolve(undefined));
    return () => bus.end();
  });
  context.onStart(async () => {
    device = await environment.host.openSpi(controller, node);
    return () => device.close();
  });

  const fromTree = spiSettingsOf(node);
  let settings = fromTree;
  const send = async (parts: readonly SpiPart[]): Promise<number[][]> => {
    context.hooks.assertUsable();
    return traced(
      context,
      () => device.transfer(parts, settings),
      (replies) => describe(parts, replies, settings.mode),
    );
  };
  const sendBytes = async (bytes: Uint8Array): Promise<void> => {
    context.hooks.assertUsable();
    await traced<unknown>(
      context,
      () =>
        device.writeBytes?.(bytes, settings) ??
        device.transfer([{ bits: 8, write: listOf(bytes) }], settings),
      () => ({ op: 'spi', bits: 8, write: listOf(bytes), mode: settings.mode }),
    );
  };
  const transfer: SpiDevice['transfer'] = async (parts) => {
    context.hooks.assertUsable();
    checkParts(context, parts);
    return onBus(context, bus.mutex, () => send(parts));
  };
  return {
    configure({ mode = settings.mode, maxSpeedHz, overridesTree }) {
      checkWords(context, [mode], 2);
      const limitHz = overridesTree ? Infinity : (fromTree.speedHz ?? Infinity);
      const speedHz = maxSpeedHz === undefined ? settings.speedHz : Math.min(maxSpeedHz, limitHz);
      settings = { ...settings, mode, speedHz };
    },
    transfer,
    async writeBytes(bytes) {
      context.hooks.assertUsable();
      if (!(bytes instanceof Uint8Array)) throw badCall(context, 'writeBytes() takes a Uint8Array');
      if (bytes.length > 0) await onBus(context, bus.mutex, () => sendBytes(bytes));
    },
    async write(bits, words) {
      await transfer([{ bits, write: words }]);
    },
  };
}
