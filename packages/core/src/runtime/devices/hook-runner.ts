import type { DtNode } from '@firstlight/devicetree';
import { Mutex } from '../../async/mutex.js';
import { type Diagnosis, diagnosisOf, errorFrom, FirstlightError } from '../../contracts/diagnosis.js';
import { placeIn, stackOf } from '../../text/stack.js';
import type { Hooks, Release } from '../handles/context.js';
import { callersOf } from '../handles/callers.js';
import type { Culprit, Environment, Supplier } from '../handles/environment.js';
import { gone } from '../registry/registry.js';
import { Watchdog } from './watchdog.js';

/** The device whose driver runs. */
export interface HookOwner {
  readonly node: DtNode;
  readonly environment: Environment;
  readonly removal: AbortSignal;
  readonly firmwareUpdate: Supplier['firmwareUpdate'];
  abandoned(reason: Diagnosis): void;
}

export function uncaught(problem: Diagnosis): Diagnosis {
  const remedy = problem.remedy ?? 'In the driver, await every promise, and catch what a timer may throw.';
  return { ...problem, message: `uncaught error: ${problem.message}`, remedy };
}

/** Runs one driver's code, one piece at a time and within a time limit, and says whether its handles may be used. */
export class HookRunner implements Culprit, Hooks {
  phase = 'probe';
  private access: 'not-yet' | 'open' | 'closed' | 'abandoned' = 'not-yet';
  private readonly lock = new Mutex();
  private readonly watchdog: Watchdog;
  private readonly lingering = new Map<() => Promise<void>, () => void>();
  private readonly abandonments = new Set<(error: Error) => void>();

  constructor(
    private readonly owner: HookOwner,
    readonly directory: string | undefined,
  ) {
    const { host, hookTimeoutUs } = owner.environment;
    this.watchdog = new Watchdog(host.clock, hookTimeoutUs);
  }

  /** True once the driver has been given up or has ended, after which no hook is called. */
  get isRevoked(): boolean {
    return this.access === 'closed' || this.isAbandoned;
  }

  get isAbandoned(): boolean {
    return this.access === 'abandoned';
  }

  open(): void {
    this.access = 'open';
  }

  close(): void {
    if (!this.isAbandoned) this.access = 'closed';
    this.phase = 'remove';
    for (const cancel of this.lingering.values()) cancel();
  }

  /** Runs `work` with nothing else running in the driver, and gives the driver up if that never returns. */
  call<T>(phase: string, work: () => T | Promise<T>): Promise<T> {
    return this.lock.run(async () => {
      const { node, environment } = this.owner;
      if (this.isRevoked) throw gone(node);
      this.phase = phase;
      const stopWatchdog = this.watchdog.start(() => this.abandon(this.timeOut()));
      try {
        return await this.unlessAbandoned(environment.origins.run(this, async () => work()));
      } catch (error) {
        throw Object.assign(errorFrom(this.explain(error)), { cause: error });
      } finally {
        stopWatchdog();
      }
    });
  }

  explain(error: unknown): Diagnosis {
    const { directory } = this;
    const problem = diagnosisOf(error, this.owner.node);
    if (problem.thrownAt || directory === undefined) return problem;
    const thrownAt = [error, ...callersOf(error)].map((each) => placeIn(each, directory)).find(Boolean);
    return { ...problem, ...(thrownAt && { thrownAt, stack: stackOf(error) }) };
  }

  /** For an error that the driver left uncaught, after which nobody knows its state. */
  giveUp(error: unknown): void {
    const problem = this.explain(error);
    const abandon = (): void => {
      // One that has been given up may go on throwing, which is no news.
      if (this.isAbandoned) return;
      if (this.isRevoked) this.owner.environment.report({ ...uncaught(problem), severity: 'warning' });
      else this.abandon(errorFrom(uncaught(problem)));
    };
    // An update is one call, and must reach its check.
    if (this.owner.firmwareUpdate === 'running')
      this.owner.environment.activity.track(this.lock.run(abandon));
    else abandon();
  }

  /** Reports a failure of `step`, and goes on. */
  async attempt(step: Release, phase = this.phase): Promise<void> {
    const { node, environment } = this.owner;
    try {
      await step();
    } catch (error) {
      const problem = diagnosisOf(error, node);
      // A chip that has left the tree has usually left the bus too.
      const severity = node.attached ? problem.severity : 'note';
      environment.report({
        ...problem,
        message: `${phase} failed: ${problem.message}`,
        ...(severity && { severity }),
      });
    }
  }

  /** Gives the running hook its full time again. */
  heartbeat(): void {
    this.watchdog.feed();
  }

  assertUsable(): void {
    if (this.access === 'open') return;
    const { node, environment } = this.owner;
    if (this.isRevoked) {
      environment.debug(node, this.phase, 'a handle was used after its driver ended');
      throw gone(node);
    }
    throw new FirstlightError('bad-driver-call', 'the driver uses a handle in its constructor', {
      node,
      remedy: 'In the driver, move hardware access to probe().',
    });
  }

  unlessAbandoned<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.abandonments.add(reject);
      void work.then(resolve, reject).then(() => this.abandonments.delete(reject));
    });
  }

  waitForOthers<T>(work: Promise<T>): Promise<T> {
    return this.watchdog.pausedFor(work);
  }

  runTask(name: string, work: () => Promise<void>): Promise<void> {
    const { removal, environment } = this.owner;
    if (removal.aborted) return Promise.resolve();
    const task = this.attempt(() => this.call(name, () => (removal.aborted ? undefined : work())), name);
    environment.activity.track(task);
    return task;
  }

  linger(name: string, forUs: number, work: () => Promise<void>): () => void {
    const { host, activity } = this.owner.environment;
    const cancel = (): boolean => {
      stopTimer();
      return this.lingering.delete(end);
    };
    // The hook that runs before it may still cancel it.
    const end = (): Promise<void> =>
      this.attempt(() => this.call(name, () => (cancel() ? work() : undefined)), name);
    const stopTimer = host.clock.schedule(forUs, () =>
      activity.track(this.isRevoked ? Promise.resolve() : end()),
    );
    this.lingering.set(end, cancel);
    return cancel;
  }

  get isLingering(): boolean {
    return this.lingering.size > 0;
  }

  /** Never rejects. */
  async endLingering(): Promise<void> {
    for (const [end, cancel] of [...this.lingering]) {
      if (this.isRevoked) cancel();
      else await end();
    }
  }

  /** Revokes the driver's handles at once, and fails whatever waits for it. */
  private abandon(error: FirstlightError): void {
    this.access = 'abandoned';
    this.owner.abandoned(error.diagnosis);
    for (const reject of this.abandonments) reject(error);
    this.abandonments.clear();
  }

  private timeOut(): FirstlightError {
    const { node, environment } = this.owner;
    const seconds = environment.hookTimeoutUs / 1e6;
    return new FirstlightError(
      'hook-timeout',
      `the driver's ${this.phase} did not return within ${seconds} s`,
      {
        node,
        remedy: 'Check that the chip answers. A driver should put a limit on every wait.',
      },
    );
  }
}
