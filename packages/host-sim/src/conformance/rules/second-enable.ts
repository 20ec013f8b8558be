import { isDeepStrictEqual } from 'node:util';
import type { Places } from '../observe/places.js';
import { type Call, describeCall, type Life } from '../observe/record.js';
import type { Trial } from '../trial/trial.js';
import { blameCall } from './blame.js';
import type { Finding } from './report.js';

const ENABLING = ['modeSet', 'preEnable', 'enable', 'asSupply.enable'];

function isAction({ kind, isRead }: Call): boolean {
  return !isRead && kind !== 'delay' && kind !== 'service';
}

/** Claiming a pin and setting it look alike on the wire. */
function isSameAction(a: Call, b: Call): boolean {
  return a.text === b.text || (a.sets !== undefined && isDeepStrictEqual(a.sets, b.sets));
}

/** One enable, read from action to action. */
class Enable {
  private readonly calls: Call[];
  private readonly hookStart: number;
  private position = 0;
  /** The last reply to each read so far. */
  readonly replies = new Map<string, unknown>();

  constructor(
    private readonly life: Life,
    step: string,
    names: readonly string[],
  ) {
    const hooks = life.hooks.filter((hook) => hook.step === step && names.includes(hook.name));
    this.calls = hooks.flatMap(({ calls }) => calls);
    this.hookStart = life.hooks.findIndex((hook) => hook === hooks[0]);
  }

  get hasRun(): boolean {
    return this.hookStart >= 0;
  }

  get next(): Call | undefined {
    return this.calls[this.position];
  }

  skip(): void {
    this.position++;
  }

  /** Goes on to the next action, and returns the reads and delays before it. */
  passWaits(): Call[] {
    const passed: Call[] = [];
    for (let call = this.next; call && !isAction(call); call = this.calls[++this.position]) {
      if (call.isRead) this.replies.set(call.text, call.reply);
      passed.push(call);
    }
    return passed;
  }

  /** Whether the pin or register is as `action` would leave it. A register is lost whenever a pin or a supply moves. */
  canDoWithout({ sets, kind }: Call): boolean {
    const earlier = this.life.hooks.slice(0, this.hookStart).flatMap(({ calls }) => calls);
    const last = [...earlier, ...this.calls.slice(0, this.position)].findLast(
      (call) =>
        isAction(call) &&
        (call.sets?.what === sets?.what || (kind === 'transfer' && call.kind !== 'transfer')),
    );
    return sets !== undefined && isDeepStrictEqual(last?.sets, sets);
  }
}

/** Undefined if the wait depends on the chip or on the time, and so need not be the same twice. */
function fixedWaitUs(calls: readonly Call[]): number | undefined {
  if (calls.some(({ isRead, hook }) => isRead === true || hook?.readsTheTime)) return undefined;
  return calls.reduce((us, { delayUs = 0 }) => us + delayUs, 0);
}

function findDifference(first: Enable, second: Enable): { call: Call; message: string } | undefined {
  for (let isInStep = true; ;) {
    const [waits, otherWaits] = [first.passWaits(), second.passWaits()];
    const delay = waits.find(({ kind }) => kind === 'delay');
    const [firstUs, secondUs] = [fixedWaitUs(waits), fixedWaitUs(otherWaits)];
    const [was, is] = [first.next, second.next];
    const isMatch = was && is ? isSameAction(was, is) : was === is;
    if (isInStep && isMatch && delay && firstUs !== undefined && secondUs !== undefined && secondUs < firstUs)
      return {
        call: delay,
        message: `waits ${secondUs} µs where the first waited ${firstUs} µs, with ${describeCall(delay)}`,
      };

    isInStep = isMatch;
    if (isMatch) {
      if (!was) return undefined;
      first.skip();
      second.skip();
    } else if (was && second.canDoWithout(was)) first.skip();
    else if (is && first.canDoWithout(is)) second.skip();
    else return hasHeardOtherwise(first, second) ? undefined : describeDifference(was, is);
  }
}

/** A driver may act on what the chip says. From there on, only the model can judge it. */
function hasHeardOtherwise(first: Enable, second: Enable): boolean {
  return [...second.replies].some(
    ([read, reply]) => first.replies.has(read) && !isDeepStrictEqual(first.replies.get(read), reply),
  );
}

function describeDifference(was: Call | undefined, is: Call | undefined): ReturnType<typeof findDifference> {
  if (was && is)
    return { call: was, message: `has ${describeCall(is)} where the first had ${describeCall(was)}` };
  if (was) return { call: was, message: `leaves out ${describeCall(was)}` };
  return is && { call: is, message: `adds ${describeCall(is)}` };
}

/** Where power lingers, one enable may find the chip on and the other not. They then meet only after pre-enable. */
function comparableHooks({ hasLingered, hooks }: Life): string[] {
  const [first, second] = ['first-enable', 'second-enable'].map((step) => {
    const held = hooks.find((hook) => hook.step === step && hook.name === 'preEnable')?.before ?? [];
    return [...held].filter(([, { kind, value }]) => kind === 'switch' && value > 0).length;
  });
  return hasLingered && first !== second ? ['enable'] : ENABLING;
}

export function secondEnableDifferences({ lives }: Trial, places: Places): Finding[] {
  return lives.flatMap((life) => {
    const names = comparableHooks(life);
    const [first, second] = [
      new Enable(life, 'first-enable', names),
      new Enable(life, 'second-enable', names),
    ];
    const difference = first.hasRun && second.hasRun ? findDifference(first, second) : undefined;
    if (!difference) return [];
    return blameCall(places, difference.call, {
      check: 'second-enable',
      code: 'second-enable-differs',
      message: `the second enable ${difference.message}`,
      remedy: 'Keep no state from one enable to the next. What is done only once belongs in probe.',
    });
  });
}
