import type { DtNode } from '@firstlight/devicetree';
import type { I2cBus, I2cDevice, I2cMessage } from '../../contracts/handles.js';
import type { HostI2cBus } from '../../contracts/host.js';
import type { I2cTraceMessage, TraceOperation } from '../../contracts/trace.js';
import { hex } from '../../text/hex.js';
import { badProperty, missingProperty } from '../../kit/properties.js';
import { parentBus, resolveBus } from '../../plan/wiring/bus.js';
import { referencedNode } from '../../plan/wiring/references.js';
import { badCall, checkLength, checkWords, type HandleContext, onBus, traced } from './context.js';
import type { Lease } from './pools.js';

const LAST_ADDRESS = 0x7f;

/** A write and the read that follows it at the same address make one entry. */
export function describeI2c(
  messages: readonly I2cMessage[],
  replies: readonly Uint8Array[] | undefined,
  code?: string,
): TraceOperation {
  const entries: I2cTraceMessage[] = [];
  let reads = 0;
  for (const message of messages) {
    if ('write' in message) {
      entries.push({ addr: message.address, write: [...message.write] });
      continue;
    }
    const last = entries.at(-1);
    const opening = last?.addr === message.address && !last.read ? entries.pop() : undefined;
    const reply = replies?.[reads++];
    entries.push({ addr: message.address, ...opening, ...(reply && { read: [...reply] }) });
  }
  const main = entries.pop() ?? { addr: 0 };
  return {
    op: 'i2c',
    ...main,
    ...(code === 'i2c-nak' && { nak: true }),
    ...(entries.length > 0 && { before: entries }),
  };
}

function busHandle(context: HandleContext, busNode: DtNode, traceKeys: { bus?: string } = {}): I2cBus {
  context.require(busNode, 'controller');
  let lease: Lease<HostI2cBus>;
  context.onStart(async () => {
    lease = await context.pools.i2cBuses.lease(busNode, () => context.environment.host.openI2c(busNode));
    return () => lease.end();
  });

  const owned: I2cBus = {
    async transfer(messages) {
      context.hooks.assertUsable();
      if (messages.length === 0) throw badCall(context, 'an I2C transfer has no message');
      for (const message of messages) {
        checkWords(context, [message.address], 7);
        if ('write' in message) checkWords(context, message.write, 8);
        else checkLength(context, message.readLength);
      }
      return traced(
        context,
        () => lease.resource.transfer(messages),
        (replies, code) => ({ ...describeI2c(messages, replies, code), ...traceKeys }),
      );
    },
    exclusive: (work) => work(owned),
  };
  const exclusive: I2cBus['exclusive'] = async (work) => {
    context.hooks.assertUsable();
    return onBus(context, lease.mutex, () => work(owned));
  };
  return { transfer: (messages) => exclusive((bus) => bus.transfer(messages)), exclusive };
}

export function referencedI2cBus(context: HandleContext, property: string): I2cBus | undefined {
  const named = referencedNode(context.node, property);
  const busNode = named && resolveBus(named, 'i2c');
  return busNode && busHandle(context, busNode, { bus: busNode.path });
}

export function i2cDevice(context: HandleContext): I2cDevice {
  const { node } = context;
  const busNode = parentBus(node, 'i2c');
  const address = node.u32('reg');
  if (!busNode || address === undefined) throw missingProperty(node, 'reg');
  if (address === 0 || address > LAST_ADDRESS)
    throw badProperty(node, 'reg', 'a 7-bit I2C address', hex(address));
  context.claim(`address ${hex(address)} of ${busNode.path}`);
  const bus = busHandle(context, busNode);
  return {
    address,
    bus,
    async write(bytes) {
      await bus.transfer([{ address, write: bytes }]);
    },
    async read(prefix, length) {
      const opening = prefix.length > 0 ? [{ address, write: prefix }] : [];
      const [data = new Uint8Array()] = await bus.transfer([...opening, { address, readLength: length }]);
      return data;
    },
  };
}
