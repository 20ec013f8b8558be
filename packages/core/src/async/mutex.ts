/** Runs jobs one at a time, in the order they were given. */
export class Mutex {
  private tail: Promise<unknown> = Promise.resolve();

  run<T>(job: () => T | Promise<T>): Promise<T> {
    const result = this.tail.then(job);
    this.tail = result.then(ignore, ignore);
    return result;
  }
}

function ignore(): void {
  // The job's own caller gets the outcome.
}
