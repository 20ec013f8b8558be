import type { DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';

export function gone(node: DtNode): FirstlightError {
  return new FirstlightError('gone', `${node.path} has been removed`, { node });
}

/** Keeps a provider's resources from being released. */
export interface Reference<T> extends AsyncDisposable {
  /** Fails with "gone" after `release`. */
  readonly value: T;
  /** The provider is going, and waits for this reference. */
  readonly withdrawn: boolean;
  release(): void;
}

export interface Watcher<T> {
  /** The watcher owns the reference, and releases it when it is done with the provider. */
  up(reference: Reference<T>): void;
  /** The provider stays whole until the reference is released. */
  down(reference: Reference<T>): void;
}

class Provider<T> {
  withdrawn = false;
  private references = 0;
  private onUnused: (() => void) | undefined;

  constructor(
    private readonly node: DtNode,
    private readonly value: T,
  ) {}

  retain(): Reference<T> {
    this.references++;
    let released = false;
    const release = (): void => {
      if (released) return;
      released = true;
      if (--this.references === 0) this.onUnused?.();
    };
    const read = (): T => {
      if (released) throw gone(this.node);
      return this.value;
    };
    const isWithdrawn = (): boolean => this.withdrawn;
    return {
      get value() {
        return read();
      },
      get withdrawn() {
        return isWithdrawn();
      },
      release,
      [Symbol.asyncDispose]: () => Promise.resolve().then(release),
    };
  }

  unused(): Promise<void> {
    return new Promise((resolve) => (this.references === 0 ? resolve() : (this.onUnused = resolve)));
  }
}

interface Subscription<T> {
  readonly watcher: Watcher<T>;
  told?: { readonly provider: Provider<T>; readonly reference: Reference<T> };
}

interface Entry<T> {
  provider?: Provider<T>;
  readonly subscriptions: Set<Subscription<T>>;
}

/**
 * Who provides what, by device-tree node and kind. Notifications are delivered one at a time: what a callback
 * sets off is delivered after it returns.
 */
export class Registry<Kind extends string, T> {
  private readonly entries = new Map<DtNode, Map<Kind, Entry<T>>>();
  private readonly deliveries: (() => void)[] = [];

  constructor(private readonly onCallbackError: (error: unknown) => void) {}

  /** How many pairs of node and kind are provided or watched. */
  get size(): number {
    return [...this.entries.values()].reduce((sum, kinds) => sum + kinds.size, 0);
  }

  has(node: DtNode, kind: Kind): boolean {
    return this.entries.get(node)?.get(kind)?.provider !== undefined;
  }

  /** The provider as it is now, without watching. */
  retain(node: DtNode, kind: Kind): Reference<T> | undefined {
    return this.entries.get(node)?.get(kind)?.provider?.retain();
  }

  /** Returns the withdrawal, which resolves when the last reference has been released. */
  announce(node: DtNode, kind: Kind, value: T): () => Promise<void> {
    const entry = this.entryFor(node, kind);
    if (entry.provider)
      throw new FirstlightError('already-provided', `${node.path} is a ${kind} already`, { node });
    const provider = new Provider(node, value);
    entry.provider = provider;
    this.notify(entry, [...entry.subscriptions]);
    let withdrawal: Promise<void> | undefined;
    return () => {
      if (withdrawal) return withdrawal;
      provider.withdrawn = true;
      entry.provider = undefined;
      withdrawal = provider.unused();
      this.prune(node, kind, entry);
      this.notify(entry, [...entry.subscriptions]);
      return withdrawal;
    };
  }

  /** Tells the watcher at once if the provider is there. Ending the watch releases no reference. */
  watch(node: DtNode, kind: Kind, watcher: Watcher<T>): () => void {
    const entry = this.entryFor(node, kind);
    const subscription = { watcher };
    entry.subscriptions.add(subscription);
    this.notify(entry, [subscription]);
    return () => {
      if (entry.subscriptions.delete(subscription)) this.prune(node, kind, entry);
    };
  }

  private entryFor(node: DtNode, kind: Kind): Entry<T> {
    const kinds = this.entries.get(node) ?? new Map<Kind, Entry<T>>();
    const entry = kinds.get(kind) ?? { subscriptions: new Set() };
    this.entries.set(node, kinds.set(kind, entry));
    return entry;
  }

  private prune(node: DtNode, kind: Kind, entry: Entry<T>): void {
    if (entry.provider || entry.subscriptions.size > 0) return;
    const kinds = this.entries.get(node);
    kinds?.delete(kind);
    if (kinds?.size === 0) this.entries.delete(node);
  }

  private notify(entry: Entry<T>, subscriptions: readonly Subscription<T>[]): void {
    const isDelivering = this.deliveries.length > 0;
    for (const subscription of subscriptions) {
      this.deliveries.push(
        () => this.tellDown(entry, subscription),
        () => this.tellUp(entry, subscription),
      );
    }
    if (isDelivering) return;
    for (const deliver of this.deliveries) {
      try {
        deliver();
      } catch (error) {
        this.onCallbackError(error);
      }
    }
    this.deliveries.length = 0;
  }

  // Both compare with the present state, so a provider that came and went within one callback is never shown.
  private tellDown(entry: Entry<T>, subscription: Subscription<T>): void {
    const { told } = subscription;
    if (!told || told.provider === entry.provider || !entry.subscriptions.has(subscription)) return;
    subscription.told = undefined;
    subscription.watcher.down(told.reference);
  }

  private tellUp(entry: Entry<T>, subscription: Subscription<T>): void {
    const { provider } = entry;
    if (!provider || subscription.told || !entry.subscriptions.has(subscription)) return;
    subscription.told = { provider, reference: provider.retain() };
    subscription.watcher.up(subscription.told.reference);
  }
}
