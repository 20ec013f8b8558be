import { FirstlightError } from '../contracts/diagnosis.js';
import type { MaybePromise } from '../contracts/driver.js';
import type { Clock } from '../contracts/handles.js';

/** For powering up: if `work` fails, runs `undo` and throws the failure of `work`. */
export async function orUndo<T>(work: () => Promise<T>, undo: () => MaybePromise<unknown>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    return carryOn(() => {
      throw error;
    }, undo) as Promise<never>;
  }
}

/** For powering down: runs every step even if some fail, then throws the first failure. */
export async function carryOn(...steps: (() => MaybePromise<unknown>)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** The pace and the limit of `pollUntil`. */
export interface PollOptions {
  readonly everyUs: number;
  readonly timeoutUs: number;
  /** Makes the error for a time-out, or completes the sentence "timed out waiting for …". */
  readonly failure: string | (() => Error);
}

/** Asks at once, then at intervals, and one last time after the time is up. */
export async function pollUntil(
  clock: Clock,
  done: () => Promise<boolean>,
  options: PollOptions,
): Promise<void> {
  const { everyUs, timeoutUs, failure } = options;
  const deadlineUs = clock.nowUs() + timeoutUs;
  for (;;) {
    const isLastTry = clock.nowUs() >= deadlineUs;
    if (await done()) return;
    if (isLastTry) break;
    await clock.delayUs(everyUs);
  }
  if (typeof failure !== 'string') throw failure();
  throw new FirstlightError('chip-timeout', `timed out after ${timeoutUs / 1000} ms waiting for ${failure}`, {
    remedy: "Check the chip's supplies, clock and reset line.",
  });
}
