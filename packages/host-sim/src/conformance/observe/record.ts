import type { DtNode } from '@firstlight/core';

/** One use of a handle. */
export interface Call {
  /** A "switch" is a supply, a clock or the backlight. A "service" moves no wire. */
  readonly kind: 'transfer' | 'pin' | 'switch' | 'delay' | 'service';
  /** As a driver might have written it, such as "spi.write(16, [0x0b, 0x07])". */
  readonly text: string;
  /** What it learns from the chip could differ. */
  readonly isRead?: boolean;
  /** A pin or a register that it sets, which keeps that value. */
  readonly sets?: { readonly what: string; readonly value: string };
  readonly delayUs?: number;
  /** Stays the same from one trial to the next. */
  readonly id: string;
  /** How often the same was called before in this hook. */
  readonly repeats: number;
  readonly life: Life;
  /** Absent for a call from work that no hook waits for. */
  readonly hook: HookRun | undefined;
  /** Left out where no finding can need it, since it is most of the cost of a call. */
  stack: Error | undefined;
  readonly isAfterRemoval: boolean;
  reply?: unknown;
  failure?: { readonly error: unknown };
  /** The driver warned the user after this call had failed. */
  isWarnedOf?: boolean;
}

/** The level of a pin, or how many of anything else the driver has taken. */
export interface Holding {
  readonly kind: 'pin' | 'switch' | 'watch' | 'overlay' | 'task';
  readonly value: number;
  /** The call that drove the pin, or took the last one. */
  readonly by: Call;
  /** How it stood before that one was taken. */
  readonly previous?: Holding;
}

/** By name, such as "supply vcc". */
export type Holdings = ReadonlyMap<string, Holding>;

/** One call from core into the driver: a hook, a task, a control, or a request from another driver. */
export interface HookRun {
  readonly name: string;
  readonly isTask: boolean;
  /** The step of the trial that caused it. */
  readonly step: string;
  readonly life: Life;
  readonly calls: Call[];
  readonly before: Holdings;
  /** When it began or, for a firmware update, last reported its progress. Core's time limit counts from here. */
  startUs: number;
  /** For a firmware update: the index in `calls` at which each of its steps begins. */
  stepStarts?: Map<string, number>;
  /** Absent if it never returned. */
  end?: { readonly holdings: Holdings; readonly atUs: number; readonly isLingering: boolean };
  result?: unknown;
  failure?: { readonly error: unknown };
  readsTheTime?: boolean;
  /** It kept the event loop from turning, and was stopped there. */
  spinsAt?: Error;
}

/** One instance of the driver, from its construction on. */
export interface Life {
  readonly node: DtNode;
  readonly hooks: HookRun[];
  readonly calls: Call[];
  readonly holdings: Map<string, Holding>;
  /** The level at which each pin was claimed. */
  readonly firstLevels: Map<string, number>;
  /** What it held when each step of the trial had ended. */
  readonly afterStep: Map<string, Holdings>;
  /** With which it has attached to its DSI host. */
  dsiLanes?: number;
  /** The highest limit that it has set for the SPI clock. */
  spiHz?: number;
  /** The work that is still to switch off what it has left on. */
  readonly lingering: Set<unknown>;
  hasLingered?: boolean;
  running: HookRun | undefined;
  isRemoved: boolean;
}

/** Each hook that takes something, with the one that gives it back. */
export const COUNTERPARTS: ReadonlyMap<string, string> = new Map([
  ['probe', 'remove'],
  ['attach', 'detach'],
  ['hpdEnable', 'hpdDisable'],
  ['preEnable', 'postDisable'],
  ['enable', 'disable'],
  ['resume', 'suspend'],
  ['asSupply.enable', 'asSupply.disable'],
]);

/** Begins the name of a task from `tasks.linger`. */
export const LINGERING = 'the lingering task';

/** Its power has other users than the chain, or stays on after the last, so no pair of hooks encloses it. */
export function countsItsPower({ hasLingered = false, hooks }: Life): boolean {
  return hasLingered || hooks.some(({ name }) => name.startsWith('auxChannel.'));
}

export function powersDown(hook: HookRun | undefined): boolean {
  if (!hook) return false;
  if (hook.name.startsWith(LINGERING)) return true;
  // Only its borrower knows which level of a line is "off", so the step of the trial has to tell.
  if (/^as(Gpio|Pwm)\./.test(hook.name)) return /-disable$|^close$/.test(hook.step);
  return [...COUNTERPARTS.values()].includes(hook.name);
}

export function countIn(holdings: Holdings | undefined, what: string): number {
  return holdings?.get(what)?.value ?? 0;
}

/** Such as "i2c.write([0x01]) in preEnable". */
export function describeCall({ text, hook }: Call): string {
  const MAX_LENGTH = 90;
  const shown = text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
  return `${shown} ${hook ? `in ${hook.name}` : 'outside any hook'}`;
}
