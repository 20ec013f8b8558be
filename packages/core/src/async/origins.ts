import { AsyncLocalStorage } from 'node:async_hooks';

/** Knows who set off the timer or promise that is running now. Following that slows all promises, so it is a choice. */
export class Origins<Owner> {
  private readonly storage: AsyncLocalStorage<Owner | undefined> | undefined;

  constructor(isFollowed: boolean) {
    this.storage = isFollowed ? new AsyncLocalStorage() : undefined;
  }

  get current(): Owner | undefined {
    return this.storage?.getStore();
  }

  run<T>(owner: Owner | undefined, work: () => T): T {
    return this.storage ? this.storage.run(owner, work) : work();
  }

  close(): void {
    this.storage?.disable();
  }
}
