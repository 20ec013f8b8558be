import type { DtNode } from '@firstlight/devicetree';
import type { Level } from '../../contracts/handles.js';
import type { HostGpio, HostI2cBus } from '../../contracts/host.js';
import { Mutex } from '../../async/mutex.js';

export interface Lease<T> {
  readonly resource: T;
  /** Shared by all who lease the same key. */
  readonly mutex: Mutex;
  end(): Promise<void>;
}

interface Shared<T> {
  readonly opening: Promise<T>;
  readonly mutex: Mutex;
  users: number;
}

/** Opens a resource for its first user, and closes it after its last. */
class Pool<Key, T> {
  private readonly shared = new Map<Key, Shared<T>>();

  constructor(private readonly close: (resource: T) => Promise<void> | undefined) {}

  async lease(key: Key, open: () => Promise<T>): Promise<Lease<T>> {
    const entry = this.shared.get(key) ?? { opening: open(), mutex: new Mutex(), users: 0 };
    this.shared.set(key, entry);
    entry.users++;
    const wasLast = (): boolean => --entry.users === 0 && this.shared.delete(key);
    const resource = await entry.opening.catch((error: unknown) => {
      wasLast();
      throw error;
    });
    return {
      resource,
      mutex: entry.mutex,
      end: async () => {
        if (wasLast()) await this.close(resource);
      },
    };
  }
}

/** A line that devices share is active while any of them wants it. */
export interface SharedLine {
  readonly pin: HostGpio;
  readonly wanted: Map<object, Level>;
  isOutput: boolean;
}

/** What the devices of one board share. */
export class Pools {
  readonly i2cBuses = new Pool<DtNode, HostI2cBus>((bus) => bus.close());
  /** Only for the lock: each SPI device is opened by itself. */
  readonly spiBuses = new Pool<DtNode, undefined>(() => undefined);
  readonly lines = new Pool<string, SharedLine>((line) => line.pin.close());
}
