import { type DtNode, FirstlightError, hex, type I2cMessage } from '@firstlight/core';
import type { HostI2cBus } from '@firstlight/core/host';
import type { I2cTarget } from '../contracts/model.js';
import type { Operations } from './operations.js';

const STANDARD_MODE_HZ = 100_000;
const CLOCKS_PER_BYTE = 9;

export class I2cBuses {
  private readonly targets = new WeakMap<DtNode, Set<I2cTarget>>();

  constructor(private readonly operations: Operations) {}

  /** Returns the function that takes it off the bus again. */
  join(bus: DtNode, target: I2cTarget): () => void {
    const targets = this.targets.get(bus) ?? new Set();
    this.targets.set(bus, targets.add(target));
    return () => void targets.delete(target);
  }

  open(bus: DtNode): Promise<HostI2cBus> {
    const usPerByte =
      (CLOCKS_PER_BYTE * 1e6) / Math.max(1000, bus.u32('clock-frequency') ?? STANDARD_MODE_HZ);
    return this.operations.open(`I2C bus ${bus.path}`, {
      transfer: (messages: readonly I2cMessage[]) => {
        const bytes = messages.reduce(
          (sum, each) => sum + 1 + ('write' in each ? each.write.length : each.readLength),
          0,
        );
        const operation = {
          kind: 'i2c',
          node: bus,
          action: 'transfer',
          address: messages.at(-1)?.address,
        } as const;
        return this.operations.perform(operation, bytes * usPerByte, () => this.transact(bus, messages));
      },
    });
  }

  private transact(bus: DtNode, messages: readonly I2cMessage[]): Uint8Array[] {
    const involved = new Set<I2cTarget>();
    const replies: Uint8Array[] = [];
    try {
      for (const message of messages) {
        const { address } = message;
        const [target] = [...(this.targets.get(bus) ?? [])].filter((each) => each.acknowledges(address));
        if (!target) {
          throw new FirstlightError(
            'i2c-nak',
            `nothing acknowledged address ${hex(address)} on ${bus.path}`,
            {
              remedy: "Check the chip's address, its supplies and its reset line.",
            },
          );
        }
        involved.add(target);
        if ('write' in message) {
          target.write(address, new Uint8Array(message.write));
        } else {
          const data = target.read(address, message.readLength);
          // A bus that nobody drives reads as ones.
          replies.push(Uint8Array.from({ length: message.readLength }, (_, i) => data[i] ?? 0xff));
        }
      }
    } finally {
      for (const target of involved) target.stop?.();
    }
    return replies;
  }
}
