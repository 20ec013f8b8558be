import type { DtNode } from '@firstlight/devicetree';
import type { Mutex } from '../../async/mutex.js';
import { type Diagnosis, errorCode, FirstlightError } from '../../contracts/diagnosis.js';
import type { TraceOperation } from '../../contracts/trace.js';
import type { Environment, Kind, Supplier } from './environment.js';
import { withCaller } from './callers.js';
import type { Holds } from './holds.js';
import type { Pools } from './pools.js';

export type Release = () => Promise<void>;

/** The running of a driver's code, as its handles see it. */
export interface Hooks {
  readonly phase: string;
  /** Throws once the device is removed, and while its driver is still being constructed. */
  assertUsable(): void;
  /** Rejects if the driver is given up meanwhile, so that it cannot keep a bus locked. */
  unlessAbandoned<T>(work: Promise<T>): Promise<T>;
  /** Waits for other drivers. Each has a time limit of its own, so the wait does not count against this one's. */
  waitForOthers<T>(work: Promise<T>): Promise<T>;
  /** A diagnosis of what the driver threw, with its own line. */
  explain(error: unknown): Diagnosis;
  /** Never rejects: a failure is reported. */
  runTask(name: string, work: () => Promise<void>): Promise<void>;
  linger(name: string, forUs: number, work: () => Promise<void>): () => void;
}

/** The device that a handle belongs to. */
export interface HandleContext {
  readonly node: DtNode;
  readonly compatible: string;
  readonly environment: Environment;
  readonly pools: Pools;
  readonly holds: Holds;
  readonly hooks: Hooks;
  readonly warnings: { add(problem: Diagnosis): void; withdraw(code: string): void };
  readonly removal: AbortSignal;
  /** Makes the probe wait for a provider. The function returned gives it from then on. */
  require(node: DtNode, kind: Kind): () => Supplier;
  /** Reserves a line or an address, which `what` names for people. Those who give the same `group` share it. */
  claim(what: string, group?: string): void;
  /** `open` runs just before the probe, and what it returns when the device ends, in reverse. */
  onStart(open: () => Release | Promise<Release>): void;
  /** Runs if the driver hangs, to put a pin back where the driver first had it. */
  onAbandon(makeSafe: Release): void;
  /** Probes a device that is on no chain, and holds it for the length of `work`. */
  borrow<T>(node: DtNode, kind: Kind, work: (supplier: Supplier) => Promise<T>): Promise<T>;
}

/** Runs one operation on the wires and records it, whether it worked or not. */
export async function traced<T>(
  context: HandleContext,
  operation: () => Promise<T>,
  describe: (result: T | undefined, code?: string) => TraceOperation,
): Promise<T> {
  const { environment, node } = context;
  try {
    const result = await operation();
    if (environment.isTracing) environment.trace(node, context.hooks.phase, describe(result));
    return result;
  } catch (error) {
    const code = errorCode(error);
    environment.trace(node, context.hooks.phase, describe(undefined, code), code !== 'i2c-nak');
    throw withCaller(error);
  }
}

/** Runs `work` when the bus is free. */
export async function onBus<T>(context: HandleContext, bus: Mutex, work: () => Promise<T>): Promise<T> {
  try {
    return await bus.run(() => context.hooks.unlessAbandoned(work()));
  } catch (error) {
    throw withCaller(error);
  }
}

/** A mistake in a driver's call, which reaches no wire. */
export function badCall(context: HandleContext, message: string): FirstlightError {
  return new FirstlightError('bad-driver-call', message, {
    node: context.node,
    remedy: "This is a fault in the driver; tell the package's author.",
  });
}

export function checkWords(context: HandleContext, words: Iterable<number>, bits: number): void {
  for (const word of words) {
    if (!Number.isInteger(word) || word < 0 || word >= 2 ** bits)
      throw badCall(context, `${word} does not fit ${bits} bits`);
  }
}

export function checkLength(context: HandleContext, length: number): void {
  if (!Number.isInteger(length) || length < 0) throw badCall(context, `${length} is no length`);
}

export function reportFailure(context: HandleContext, error: unknown): void {
  context.environment.report(context.hooks.explain(error));
}
