import { type DtNode, FirstlightError } from '@firstlight/core';
import { captureStack, type HostClock } from '@firstlight/core/host';
import { type Call, countIn, type Holding, type HookRun, type Life } from './record.js';

/** What goes wrong in one trial. */
export interface Sabotage {
  /** Asked once for every call. An error fails the call; a level is what each bit of its reply reads as. */
  strike(call: Call): Error | 0 | 1 | undefined;
  /** No edge arrives any more. */
  readonly silencesLines: boolean;
}

interface Surroundings {
  readonly clock: HostClock;
  readonly sabotage: Sabotage | undefined;
  readonly step: string;
}

export interface Use<T> extends Pick<Call, 'kind' | 'text' | 'isRead' | 'sets' | 'delayUs'> {
  readonly perform: () => Promise<T>;
  /** Switching off counts as done even if it fails. */
  readonly takesEffectAnyway?: boolean;
  /** The reply with every bit at `level`. */
  readonly stuck?: (reply: T, level: 0 | 1) => T;
  readonly done?: (call: Call, reply: T) => void;
}

/** A poll that has gone on for this long gets a slow bus, so that core's time limit is reached in few calls. */
const PATIENT_REPEATS = 500;
const SLOW_CALL_US = 1000;
const FAILED_CALL_US = 100;
/** So many calls while the virtual clock stands still are a loop that never yields. */
const SPIN_CALLS = 50_000;

/** Whoever awaits it stops there for good, which is the only way to end a loop that catches every error. */
function never<T>(): Promise<T> {
  return new Promise(() => undefined);
}

/** Writes the record of one life of a driver. */
export class Recorder {
  readonly life: Life;
  /** Calls that have not been answered yet. */
  pending = 0;
  private repeats = new Map<string, number>();
  private stillAtUs = 0;
  private stillCalls = 0;

  constructor(
    node: DtNode,
    readonly surroundings: Surroundings,
  ) {
    this.life = {
      node,
      hooks: [],
      calls: [],
      holdings: new Map(),
      firstLevels: new Map(),
      afterStep: new Map(),
      lingering: new Set(),
      running: undefined,
      isRemoved: false,
    };
  }

  async hook(name: string, work: () => unknown, { isTask = false } = {}): Promise<unknown> {
    const { life } = this;
    const { clock, step } = this.surroundings;
    const run: HookRun = {
      name,
      isTask,
      step,
      life,
      calls: [],
      before: new Map(life.holdings),
      startUs: clock.nowUs(),
    };
    life.hooks.push(run);
    life.running = run;
    this.repeats = new Map();
    try {
      return (run.result = await work());
    } catch (error) {
      run.failure = { error };
      throw error;
    } finally {
      run.end = {
        holdings: new Map(life.holdings),
        atUs: clock.nowUs(),
        isLingering: life.lingering.size > 0,
      };
      life.running = undefined;
      life.isRemoved ||= name === 'remove' || (name === 'probe' && run.failure !== undefined);
    }
  }

  /** A firmware update has come to its next piece of work. */
  advance(step: string): void {
    const { running } = this.life;
    if (!running) return;
    running.startUs = this.surroundings.clock.nowUs();
    running.stepStarts ??= new Map();
    if (!running.stepStarts.has(step)) running.stepStarts.set(step, running.calls.length);
  }

  /** For a use that cannot fail. */
  note(use: Omit<Use<unknown>, 'perform' | 'stuck' | 'done'>): Call {
    const { life } = this;
    const { kind, text, isRead, sets, delayUs } = use;
    const hook = life.running;
    const repeats = this.repeats.get(text) ?? 0;
    this.repeats.set(text, repeats + 1);
    const id = [life.node.path, hook?.name, text, repeats].join(' ');
    const isRoutine =
      (kind === 'transfer' || kind === 'delay') && !isRead && repeats === 0 && !life.isRemoved;
    // An update makes many thousands of writes, and one that is made to fail gets its stack then.
    const isBulk = hook?.stepStarts !== undefined && kind === 'transfer' && !isRead && !life.isRemoved;
    const stack = isBulk || (isRoutine && this.surroundings.sabotage) ? undefined : captureStack();
    const context = { id, repeats, life, hook, stack, isAfterRemoval: life.isRemoved };
    const call: Call = { kind, text, isRead, sets, delayUs, ...context };
    life.calls.push(call);
    hook?.calls.push(call);
    return call;
  }

  async call<T>(use: Use<T>): Promise<T> {
    const call = this.note(use);
    if (call.isAfterRemoval || this.isSpinning()) return never();
    this.pending++;
    try {
      const reply = await this.answer(use, call);
      call.reply = reply;
      return reply;
    } catch (error) {
      call.failure = { error };
      throw error;
    } finally {
      this.pending--;
    }
  }

  now(): number {
    const { running } = this.life;
    if (running) running.readsTheTime = true;
    if (this.isSpinning()) throw new FirstlightError('hook-timeout', 'the driver waits without yielding');
    return this.surroundings.clock.nowUs();
  }

  /** The driver has warned the user, which accounts for whatever has failed in this hook so far. */
  warned(): void {
    const { running, calls } = this.life;
    for (const call of running?.calls ?? calls) call.isWarnedOf ||= call.failure !== undefined;
  }

  take(kind: Holding['kind'], what: string, by: Call): void {
    const { holdings } = this.life;
    holdings.set(what, { kind, value: countIn(holdings, what) + 1, by, previous: holdings.get(what) });
  }

  giveBack(what: string): void {
    const { holdings } = this.life;
    const holding = holdings.get(what);
    if (holding) holdings.set(what, holding.previous ?? { ...holding, value: 0 });
  }

  drive(what: string, level: number, by: Call): void {
    const { holdings, firstLevels } = this.life;
    if (!firstLevels.has(what)) firstLevels.set(what, level);
    holdings.set(what, { kind: 'pin', value: level, by });
  }

  private async answer<T>(use: Use<T>, call: Call): Promise<T> {
    const { clock, sabotage } = this.surroundings;
    const verdict = sabotage?.strike(call);
    if (verdict instanceof Error) call.stack ??= captureStack();
    const isWaiting = call.isRead === true || call.kind === 'delay' || verdict instanceof Error;
    if (isWaiting && call.repeats > PATIENT_REPEATS) await clock.delayUs(SLOW_CALL_US);
    if (verdict instanceof Error && !use.takesEffectAnyway) {
      await clock.delayUs(FAILED_CALL_US);
      throw verdict;
    }
    const reply = await use.perform();
    use.done?.(call, reply);
    if (verdict instanceof Error) throw verdict;
    return verdict === undefined || !use.stuck ? reply : use.stuck(reply, verdict);
  }

  private isSpinning(): boolean {
    const nowUs = this.surroundings.clock.nowUs();
    this.stillCalls = nowUs === this.stillAtUs ? this.stillCalls + 1 : 0;
    this.stillAtUs = nowUs;
    if (this.stillCalls < SPIN_CALLS) return false;
    const { running } = this.life;
    if (running) running.spinsAt ??= captureStack();
    return true;
  }
}
