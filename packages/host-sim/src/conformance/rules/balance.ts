import { errorCode } from '@firstlight/core';
import type { Places } from '../observe/places.js';
import {
  type Call,
  COUNTERPARTS,
  countIn,
  countsItsPower,
  describeCall,
  type Holding,
  type Life,
} from '../observe/record.js';
import type { Trial } from '../trial/trial.js';
import { blameCall } from './blame.js';
import type { Finding } from './report.js';

/** The level at which a pin switches nothing on: by its name if that tells, else the one that it was claimed at. */
export function restingLevel({ firstLevels }: Life, what: string): number | undefined {
  return /^pin (.*-)?(enable|en|oe|power|pwr)(\[\d+\])?$/.test(what) ? 0 : firstLevels.get(what);
}

function notGivenBack(places: Places, what: string, { kind, by }: Holding, hook: string): Finding {
  const isSwitch = kind === 'switch';
  return blameCall(places, by, {
    check: isSwitch ? 'supplies' : 'handles',
    code: isSwitch ? 'unbalanced-supply' : 'handle-left',
    subject: what,
    message: `${what} is still ${isSwitch ? 'on' : 'there'} after ${hook}; it comes from ${describeCall(by)}`,
    remedy: `${isSwitch ? 'Switch it off' : 'End it'} in ${hook}.`,
  });
}

function releasedTooOften(places: Places, call: Call): Finding[] {
  if (errorCode(call.failure?.error) !== 'unbalanced-supply') return [];
  return [
    blameCall(places, call, {
      check: 'supplies',
      code: 'unbalanced-supply',
      message: `${describeCall(call)} switches off what the driver does not hold`,
      remedy: 'Pair each disable() with one enable(), or use release() where it may not be held.',
    }),
  ];
}

/** What a hook takes is gone once the last hook that pairs with it, or with one around it, has run. */
function unpaired(places: Places, life: Life): Finding[] {
  const { hooks } = life;
  const unpairedKinds = countsItsPower(life) ? ['pin', 'task', 'switch'] : ['pin', 'task'];
  const findings = hooks.flatMap((opening, index) => {
    const name = ['resume', 'enable'].includes(opening.name) ? undefined : COUNTERPARTS.get(opening.name);
    const closing = opening.failure ? undefined : hooks.slice(index).find((hook) => hook.name === name);
    if (!closing?.end || closing.failure) return [];
    const takers = opening.name === 'preEnable' ? ['preEnable', 'enable'] : [opening.name];
    return [...closing.end.holdings].flatMap(([what, holding]) => {
      const { kind, value, by } = holding;
      // At removal core ends watches, overlays and tasks, as their contracts say.
      const isOwed =
        name === 'remove'
          ? kind === 'switch'
          : !unpairedKinds.includes(kind) && takers.includes(by.hook?.name ?? '');
      const isLeft = isOwed && value > countIn(opening.before, what);
      return isLeft ? notGivenBack(places, what, holding, closing.name) : [];
    });
  });
  // The innermost pair says best where the release belongs.
  return findings.reverse();
}

function piledUp(places: Places, { holdings }: Life): Finding[] {
  return [...holdings]
    .filter(([, { kind, value }]) => kind === 'task' && value > 1)
    .map(([what, { value, by }]) =>
      blameCall(places, by, {
        check: 'handles',
        code: 'handle-left',
        subject: what,
        message: `${what} runs ${value} times over, because ${describeCall(by)} starts it again`,
        remedy: 'A repeating task lasts until the driver is removed, so start it once.',
      }),
    );
}

/** A line keeps its level when it is released, and may then hold a chip on or feed one that has no power. */
export function pinsLeftActive({ lives }: Trial, places: Places): Finding[] {
  return lives.flatMap((life) => {
    const { holdings, afterStep, hooks } = life;
    if (!hooks.some(({ name, end, failure }) => name === 'remove' && end && !failure)) return [];
    return [...holdings].flatMap(([what, { kind, value, by }]) => {
      const isAsWhenLit = kind === 'pin' && afterStep.get('first-enable')?.get(what)?.value === value;
      if (!isAsWhenLit || value === restingLevel(life, what)) return [];
      return blameCall(places, by, {
        check: 'handles',
        code: 'pin-left-active',
        subject: what,
        message: `${what} is still at ${value} after removal, as under a picture; it comes from ${describeCall(by)}`,
        remedy: `Set it to ${1 - value} in ${COUNTERPARTS.get(by.hook?.name ?? '') ?? 'remove'}.`,
      });
    });
  });
}

export function imbalances({ lives }: Trial, places: Places): Finding[] {
  return lives.flatMap((life) => [
    ...life.calls.flatMap((call) => releasedTooOften(places, call)),
    ...unpaired(places, life),
    ...piledUp(places, life),
  ]);
}
