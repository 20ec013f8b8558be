import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CodePlace } from '@firstlight/core';
import { captureStack } from '@firstlight/core/host';
import type { Places } from './places.js';
import type { HookRun } from './record.js';
import type { Witness } from './witness.js';

/** Core's limit for a hook. */
export const HOOK_TIMEOUT_US = 10_000_000;

const TICK_MS = 10;
/** A hook that does nothing for this many ticks, with no file being read, waits for something that never comes. */
const STALLED_TICKS = 15;
/** How long a timer that outlives the driver is given to show what it does. */
const LAST_TIMERS_MS = 60;

export interface NodeTimer {
  readonly place: CodePlace;
  readonly hook: HookRun | undefined;
  outlivesDriver: boolean;
}

function isAlive(timer: NodeJS.Timeout): boolean {
  return !(timer as { _destroyed?: boolean })._destroyed;
}

/** Sees what a driver does to the process, past its handles, and keeps that from costing real time. */
export class ProcessWatch {
  /** Errors of promises that the driver does not await, and of its timers. */
  readonly strayErrors: unknown[] = [];
  private readonly started = new Map<NodeJS.Timeout, NodeTimer>();
  private readonly ticker = setInterval(() => this.tick(), TICK_MS);
  private readonly timerHook = createHook({
    init: (_id, type, _trigger, resource) => {
      if (type === 'Timeout') this.noteTimer(resource as NodeJS.Timeout);
    },
  }).enable();
  private lastTickUs = -1;
  private stalledTicks = 0;

  constructor(
    private readonly witness: Witness,
    private readonly places: Places,
  ) {
    process.on('unhandledRejection', this.onRejection);
    process.on('uncaughtException', this.onException);
  }

  get timers(): NodeTimer[] {
    return [...this.started.values()];
  }

  /** Call it once the driver has been removed. */
  async end(): Promise<void> {
    clearInterval(this.ticker);
    for (const [timer, record] of this.started) record.outlivesDriver = isAlive(timer);
    if (this.timers.some(({ outlivesDriver }) => outlivesDriver)) await sleep(LAST_TIMERS_MS);
    for (const timer of this.started.keys()) clearTimeout(timer);
    this.timerHook.disable();
    process.off('unhandledRejection', this.onRejection);
    process.off('uncaughtException', this.onException);
  }

  private noteTimer(timer: NodeJS.Timeout): void {
    const place = this.places.find(captureStack(), { awaiting: false });
    const hook = this.witness.lives.find(({ running }) => running)?.running;
    if (place) this.started.set(timer, { place, hook, outlivesDriver: false });
  }

  private readonly onRejection = (error: unknown): void => {
    const isFromAHandle = this.witness.lives.some(({ calls }) =>
      calls.some(({ failure }) => failure?.error === error),
    );
    if (isFromAHandle || this.places.find(error)) this.strayErrors.push(error);
    // It is somebody else's, and does what it would have done without this listener.
    else throw error;
  };

  private readonly onException = (error: unknown): void => {
    if (this.places.find(error)) this.strayErrors.push(error);
    else if (process.listenerCount('uncaughtException') === 1) throw error;
  };

  /** The virtual clock waits for a time-out in real time, so it is moved on to the end of core's patience. */
  private tick(): void {
    const { clock, recorders } = this.witness;
    const waiting = recorders.filter(({ life, pending }) => life.running && pending === 0);
    const isOnNodeTime = waiting.some(({ life }) => this.timers.some(({ hook }) => hook === life.running));
    const isReadingAFile = process.getActiveResourcesInfo().some((name) => name.startsWith('FSReq'));
    const isStalled = waiting.length > 0 && clock.nowUs() === this.lastTickUs && !isReadingAFile;
    this.stalledTicks = isStalled || isOnNodeTime ? this.stalledTicks + 1 : 0;
    this.lastTickUs = clock.nowUs();
    if (this.stalledTicks < STALLED_TICKS) return;
    this.stalledTicks = 0;
    void clock.delayUs(HOOK_TIMEOUT_US + 1);
  }
}
