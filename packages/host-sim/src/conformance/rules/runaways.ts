import { diagnose } from '@firstlight/core/host';
import type { Places } from '../observe/places.js';
import { HOOK_TIMEOUT_US } from '../observe/process-watch.js';
import { describeCall, type HookRun } from '../observe/record.js';
import type { Trial } from '../trial/trial.js';
import { blame, blameCall } from './blame.js';
import type { Finding } from './report.js';

/** A call that has been made this often in one hook is what the hook waits on. */
const LOOP_REPEATS = 30;

export function hasHung({ end, startUs, spinsAt }: HookRun): boolean {
  return !end || end.atUs - startUs >= HOOK_TIMEOUT_US || spinsAt !== undefined;
}

export function nodeTimers({ timers }: Trial): Finding[] {
  return timers.map(({ place, hook, outlivesDriver }) => {
    const consequence = outlivesDriver
      ? "is still running after the driver's removal"
      : 'neither the simulator nor a removal can reach';
    const message = `${hook?.name ?? 'the driver'} starts one of Node's timers, which ${consequence}`;
    const remedy = 'Wait with the clock handle, and poll with tasks.repeat().';
    const key = `node-timer ${place.file}:${place.line}`;
    return { check: 'handles', key, problem: diagnose('node-timer', message, { ...place, remedy }) };
  });
}

export function unboundedWaits({ lives, timers }: Trial, places: Places): Finding[] {
  return lives
    .flatMap(({ hooks }) => hooks)
    .filter((hook) => hasHung(hook) && !timers.some((timer) => timer.hook === hook))
    .map((hook) => {
      const looping = hook.calls.filter(({ repeats }) => repeats >= LOOP_REPEATS);
      const last = looping.find(({ kind }) => kind !== 'delay') ?? looping[0] ?? hook.calls.at(-1);
      const where = last ? `, and ${looping.length > 0 ? 'repeats' : 'stops after'} ${last.text}` : '';
      return blame(hook, places.find(hook.spinsAt ?? last?.stack), {
        check: 'waits',
        code: 'unbounded-wait',
        message: hook.spinsAt
          ? `${hook.name} loops without letting time pass`
          : `${hook.name} does not return within ${HOOK_TIMEOUT_US / 1e6} s${where}`,
        remedy:
          'Wait with the clock handle, give the wait a deadline, and throw when it has passed; see pollUntil.',
      });
    });
}

export function lateTraffic({ lives }: Trial, places: Places): Finding[] {
  return lives.flatMap(({ calls, hooks }) => {
    // A hook that core has given up goes on by itself, and is reported as a wait.
    const late = hooks.some(hasHung) ? [] : calls.filter(({ isAfterRemoval }) => isAfterRemoval);
    return late.map((call) =>
      blameCall(places, call, {
        check: 'removal',
        code: 'traffic-after-removal',
        message: `${describeCall(call)} comes after the driver's removal`,
        remedy: 'Await all work in the hook that starts it, or hand it to the tasks handle.',
      }),
    );
  });
}
