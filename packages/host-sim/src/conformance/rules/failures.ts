import { errorCode } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import type { Places } from '../observe/places.js';
import { type CallFault, mayBeRetry } from '../trial/faults.js';
import {
  COUNTERPARTS,
  countIn,
  describeCall,
  type Holding,
  type HookRun,
  powersDown,
} from '../observe/record.js';
import type { Trial } from '../trial/trial.js';
import { restingLevel } from './balance.js';
import { blame, blameCall } from './blame.js';
import { asFinding, type Finding } from './report.js';
import { hasHung } from './runaways.js';

function hooksOf({ lives }: Trial): HookRun[] {
  return lives.flatMap(({ hooks }) => hooks);
}

/** Hooks that throw although nothing has gone wrong. A control may refuse, with a code of its own. */
export function ownFailures(trial: Trial, places: Places): Finding[] {
  const ofHooks = hooksOf(trial).flatMap((hook) => {
    if (!hook.failure || hasHung(hook)) return [];
    const { error } = hook.failure;
    const { code, message, remedy } = diagnosisOf(error);
    const call = hook.calls.find(({ failure }) => failure?.error === error);
    const isRefusal = /^(controls|firmware)\./.test(hook.name) && !call && code !== 'unexpected-error';
    if (isRefusal || code === 'unbalanced-supply') return [];
    if (code === 'bad-model') return asFinding('lights', diagnosisOf(error));
    return blame(hook, places.find(call?.stack ?? error), {
      check: 'lights',
      code,
      message: `${hook.name} throws: ${message}`,
      remedy: remedy ?? 'Correct the driver, or the model if the real chip would have answered.',
    });
  });
  const stray = trial.strayErrors.map((error) => {
    const { code, message } = diagnosisOf(error);
    const remedy =
      'Await it, or hand the work to the tasks handle. In firstlight itself this ends the process.';
    return asFinding('lights', {
      code,
      message: `work that nothing awaits fails: ${message}`,
      ...places.find(error),
      remedy,
    });
  });
  return [...ofHooks, ...stray];
}

/** Whether the failure of the fault's call went no further than the driver. */
export function isUnheardOf({ victim, target }: CallFault): boolean {
  if (!victim?.failure) return false;
  const tries = victim.life.calls.filter((call) => call.failure && mayBeRetry(call, victim));
  if (tries.some(({ isWarnedOf, hook }) => isWarnedOf === true || (hook && (hook.failure ?? hasHung(hook)))))
    return false;
  // Core warns of an EDID that is missing or cut short.
  const edidLength = (hook?: HookRun): unknown => (hook?.result as Uint8Array | undefined)?.length;
  return victim.hook?.name !== 'readEdid' || edidLength(victim.hook) === edidLength(target.hook);
}

export function swallowedError({ target, victim }: CallFault, places: Places): Finding {
  return blameCall(places, target.stack ? target : (victim ?? target), {
    check: 'bus-errors',
    code: 'swallowed-error',
    message: `${describeCall(target)} fails, and the driver goes on as if it had worked`,
    remedy: 'Await the call and let its error out of the hook, or tell the user with log.warn().',
  });
}

/** How things stand after the hooks of these names, when nothing goes wrong. */
function faultlessValues(faultless: Trial, hook: HookRun, names: readonly unknown[], what: string): number[] {
  return hooksOf(faultless)
    .filter(({ name, life }) => names.includes(name) && life.node.path === hook.life.node.path)
    .flatMap(({ end }) => end?.holdings.get(what)?.value ?? []);
}

function isLeftBehind(hook: HookRun, what: string, { kind, value }: Holding, faultless: Trial): boolean {
  const { name, before, life, calls, step } = hook;
  const counterpart = COUNTERPARTS.get(name);
  const usual = faultlessValues(faultless, hook, [counterpart ?? name], what);
  if (kind !== 'pin') {
    // The driver ends with these two, and core ends all but its supplies for it.
    if (kind === 'task' || (kind !== 'switch' && ['probe', 'remove'].includes(name))) return false;
    if (counterpart !== undefined) return value > countIn(before, what);
    return value > Math.max(...usual, powersDown(hook) ? 0 : countIn(before, what));
  }
  const isStuck = calls.some(({ sets, failure }) => failure && sets?.what === what);
  const isPutBackSoon = life.afterStep.get(step)?.get(what)?.value !== value;
  const atRest = faultlessValues(faultless, hook, ['remove'], what);
  const untouched = powersDown(hook) ? [] : [before.get(what)?.value ?? restingLevel(life, what)];
  const isKnown = usual.length > 0 || atRest.length > 0;
  return isKnown && !isStuck && !isPutBackSoon && ![...usual, ...atRest, ...untouched].includes(value);
}

/** A hook that powers up undoes its own work when it fails, and one that powers down still does all of its. */
export function leftAfterFailure(trial: Trial, faultless: Trial, places: Places): Finding[] {
  // What lingers, core ends when the output fails; the driver's removal shows whether that was all.
  const failed = hooksOf(trial).filter(
    (hook) =>
      hook.failure && !hasHung(hook) && errorCode(hook.failure.error) !== 'gone' && !hook.end?.isLingering,
  );
  return failed.flatMap((hook) =>
    [...(hook.end?.holdings ?? [])]
      .filter(([what, holding]) => isLeftBehind(hook, what, holding, faultless))
      .map(([what, { kind, value, by }]) =>
        blameCall(places, hook.calls.find(({ failure }) => failure) ?? by, {
          check: 'rollback',
          code: 'not-rolled-back',
          subject: `${what} ${hook.name}`,
          message: `${hook.name} throws and leaves ${what} ${kind === 'pin' ? `at ${value}` : kind === 'switch' ? 'on' : 'behind'}`,
          remedy: powersDown(hook)
            ? 'Carry on through the remaining steps, then throw the first error; see carryOn.'
            : 'Undo the steps taken so far before throwing, and carry on if one of those fails too; see orUndo.',
        }),
      ),
  );
}
