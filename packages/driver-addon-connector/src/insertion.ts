/** The time from one edge of the presence lines to the next. What was begun for it stops when it ends. */
export class Insertion {
  hasEnded = false;
  private readonly waits = new Set<(reason: Error) => void>();

  end(): void {
    this.hasEnded = true;
    for (const interrupt of this.waits) interrupt(pulled());
  }

  assertLasting(): void {
    if (this.hasEnded) throw pulled();
  }

  /** For one operation that may be left to finish by itself. Rejects as soon as the insertion ends. */
  async during<T>(work: () => Promise<T>): Promise<T> {
    this.assertLasting();
    const result = await new Promise<T>((resolve, reject) => {
      this.waits.add(reject);
      void work()
        .then(resolve, reject)
        .then(() => this.waits.delete(reject));
    });
    this.assertLasting();
    return result;
  }
}

function pulled(): Error {
  return Object.assign(new Error('the add-on was pulled while it was being set up'), { code: 'no-addon' });
}
