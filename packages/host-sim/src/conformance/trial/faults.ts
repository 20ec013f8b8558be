import { FirstlightError } from '@firstlight/core';
import type { SimOperation } from '../../board/operations.js';
import { type Call, describeCall, type Life } from '../observe/record.js';
import type { Sabotage } from '../observe/recorder.js';

/** Of a loop with more rounds than this, only so many are made to fail. */
const ROUNDS_PER_LOOP = 16;

/**
 * - "once": one call fails.
 * - "always": it fails however often it is tried again.
 * - "dead": from that call on, the chip answers no transfer.
 * - "zeros", "ones": from that call on, everything reads so, and no edge arrives.
 */
export type FaultKind = 'once' | 'always' | 'dead' | 'zeros' | 'ones';

/** One thing that goes wrong, for one trial. */
export interface Fault extends Sabotage {
  /** Completes the sentence "when …". */
  readonly description: string;
  readonly hasStruck: boolean;
  /** Nothing is wrong any more once it has struck, so the output has to light at the next try. */
  readonly isPassing: boolean;
  /** The call that it struck first. */
  readonly victim?: Call;
  failsOperation?(operation: SimOperation): boolean;
}

const DESCRIPTIONS: Readonly<Record<FaultKind, (call: string) => string>> = {
  once: (call) => `${call} fails`,
  always: (call) => `${call} keeps failing`,
  dead: (call) => `the chip stops answering at ${call}`,
  zeros: (call) => `the chip reads as all zeros from ${call} on`,
  ones: (call) => `the chip reads as all ones from ${call} on`,
};

function canFail({ kind }: Call): boolean {
  return kind === 'transfer' || kind === 'pin' || kind === 'switch';
}

/** In the same hook, or in a task that the hook may have started. */
export function mayBeRetry(call: Call, first: Call): boolean {
  const { hook } = call;
  return hook === first.hook || (hook?.isTask === true && hook.step === first.hook?.step);
}

function busError(code = 'bus-error'): Error {
  return new FirstlightError(code, 'the check made this call fail');
}

export class CallFault implements Fault {
  readonly description: string;
  readonly isPassing: boolean;
  victim: Call | undefined;

  /** `target` is a call of the faultless trial. */
  constructor(
    readonly kind: FaultKind,
    readonly target: Call,
  ) {
    this.description = DESCRIPTIONS[kind](describeCall(target));
    this.isPassing = kind === 'once';
  }

  get hasStruck(): boolean {
    return this.victim !== undefined;
  }

  get silencesLines(): boolean {
    return this.hasStruck && this.kind !== 'once' && this.kind !== 'always';
  }

  strike(call: Call): ReturnType<Sabotage['strike']> {
    if (call.id === this.target.id) this.victim ??= call;
    const { victim } = this;
    if (victim?.life.node.path !== call.life.node.path) return undefined;
    switch (this.kind) {
      case 'once':
        return call === victim ? busError() : undefined;
      case 'always':
        return call.text === victim.text && mayBeRetry(call, victim) ? busError() : undefined;
      case 'dead':
        if (call.kind !== 'transfer') return undefined;
        return busError(/^(i2c\.|bus\.|aux\.transfer)/.test(call.text) ? 'i2c-nak' : undefined);
      default:
        return call.isRead ? (this.kind === 'ones' ? 1 : 0) : undefined;
    }
  }
}

/** The SoC's side fails, so that the driver is stopped between two of its hooks. */
export class SourceFault implements Fault {
  readonly description: string;
  readonly isPassing = true;
  readonly silencesLines = false;
  hasStruck = false;

  constructor(private readonly action: 'prepare' | 'start') {
    this.description = `the display controller fails to ${action}`;
  }

  strike(): undefined {
    return undefined;
  }

  failsOperation({ kind, action }: SimOperation): boolean {
    if (this.hasStruck || kind !== 'source' || action !== this.action) return false;
    return (this.hasStruck = true);
  }
}

/** At most `limit` of each group, evenly spread from its first to its last. */
function sample(calls: readonly Call[], limit: number, groupOf: (call: Call) => string): Call[] {
  const groups = new Map<string, Call[]>();
  for (const call of calls) {
    const group = groups.get(groupOf(call)) ?? [];
    groups.set(groupOf(call), group);
    group.push(call);
  }
  const picks = [...groups.values()].flatMap((group) =>
    Array.from(
      { length: limit },
      (_, i) => group[Math.round((i * (group.length - 1)) / Math.max(1, limit - 1))],
    ),
  );
  const picked = new Set(picks);
  return calls.filter((call) => picked.has(call));
}

/** Equal for the rounds of a loop, such as one through a table of commands. */
function pathThroughCode({ life, hook, stack }: Call): string {
  return [life.node.path, hook?.name, stack?.stack].join(' ');
}

/** Every fault to try on a driver that made these calls when nothing went wrong. */
export function faultsFor(lives: readonly Life[]): Fault[] {
  const calls = lives.flatMap((life) => life.calls).filter((call) => !call.isAfterRemoval && !call.failure);
  const distinct = sample(calls, 1, ({ id }) => id);
  const steps = sample(distinct, ROUNDS_PER_LOOP, pathThroughCode);
  const transfers = sample(
    steps.filter(({ kind }) => kind === 'transfer'),
    1,
    pathThroughCode,
  );
  const reads = sample(
    steps.filter(({ isRead }) => isRead),
    2,
    pathThroughCode,
  );
  const each = (kind: FaultKind, targets: readonly Call[]): Fault[] =>
    targets.map((target) => new CallFault(kind, target));
  return [
    ...each('once', steps.filter(canFail)),
    new SourceFault('prepare'),
    new SourceFault('start'),
    ...each('dead', transfers),
    ...each('zeros', reads),
    ...each('ones', reads),
  ];
}

/** An update is too long to fail each call of, so the first transfer of each step fails, and the chip reads stuck. */
export function updateFaultsFor(lives: readonly Life[]): Fault[] {
  const hooks = lives.flatMap((life) => life.hooks).filter(({ stepStarts }) => stepStarts);
  const firsts = hooks.flatMap(({ calls, stepStarts = [] }) =>
    [...stepStarts].flatMap(
      ([, start]) => calls.find(({ kind }, index) => index >= start && kind === 'transfer') ?? [],
    ),
  );
  const read = hooks
    .filter(({ name }) => name.endsWith('install'))
    .flatMap(({ calls }) => calls)
    .find(({ isRead }) => isRead);
  return [
    ...[...new Set(firsts)].map((target) => new CallFault('always', target)),
    ...(read ? [new CallFault('zeros', read), new CallFault('ones', read)] : []),
  ];
}
