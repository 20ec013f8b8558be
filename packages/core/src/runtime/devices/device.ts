import type { DtNode } from '@firstlight/devicetree';
import {
  diagnose,
  type Diagnosis,
  diagnosisOf,
  errorFrom,
  FirstlightError,
  isError,
} from '../../contracts/diagnosis.js';
import { gone, type Reference, type Registry } from '../registry/registry.js';
import { Mutex } from '../../async/mutex.js';
import type { AnyDriver, Environment, Kind, Requirement, Supplier } from '../handles/environment.js';
import type { HandleContext, Release } from '../handles/context.js';
import { createHandle } from '../handles/create.js';
import { type Hold, Holds } from '../handles/holds.js';
import type { Pools } from '../handles/pools.js';
import { construct, type Recipe } from '../../kit/injection.js';
import { Watchdog } from './watchdog.js';

/** Which driver a node gets, and what that makes of it. */
export interface Binding {
  readonly node: DtNode;
  readonly compatible: string;
  readonly provides: readonly Kind[];
  readonly recipe: Recipe;
}

/** A controller is the kernel's, so no device stands behind its entry. */
export type DeviceRegistry = Registry<Kind, Device | undefined>;

export interface DeviceOwner {
  readonly environment: Environment;
  readonly registry: DeviceRegistry;
  readonly pools: Pools;
  probing(device: Device): void;
  ready(device: Device): void;
  ended(device: Device): void;
  /** A driver has raised or withdrawn an error, which may change the state of an output. */
  errorsChanged(): void;
  borrow: HandleContext['borrow'];
}

interface Dependency extends Requirement {
  reference?: Reference<Device | undefined>;
}

const MEMBER_FOR: Partial<Record<Kind, keyof AnyDriver>> = {
  'dsi-host': 'dsiHost',
  backlight: 'asBacklight',
  nvmem: 'asNvmem',
};

/** One life of one driver: constructed, waiting for its suppliers, probed, removed. */
export class Device implements HandleContext, Supplier {
  readonly node: DtNode;
  readonly compatible: string;
  readonly environment: Environment;
  readonly pools: Pools;
  readonly driver: AnyDriver;
  readonly holds = new Holds();
  readonly dependencies: Dependency[] = [];
  /** Lines and addresses, each with the group that may share it. */
  readonly claims = new Map<string, string | undefined>();
  warnings: Diagnosis[] = [];
  phase = 'probe';
  state: 'new' | 'waiting' | 'probing' | 'ready' | 'ended' = 'new';
  failure: Diagnosis | undefined;
  firmwareUpdate: Supplier['firmwareUpdate'];

  private readonly lock = new Mutex();
  private readonly watchdog: Watchdog;
  private readonly aborter = new AbortController();
  private readonly openers: (() => Release | Promise<Release>)[] = [];
  private readonly releases: Release[] = [];
  private readonly safeLevels: Release[] = [];
  private readonly abandonments = new Set<(error: Error) => void>();
  private readonly unwatch: (() => void)[] = [];
  private readonly withdrawals: (() => Promise<void>)[] = [];
  private access: 'not-yet' | 'open' | 'revoked' = 'not-yet';
  private probed: Promise<void> | undefined;
  private ending: Promise<void> | undefined;

  /** Throws if the node's description is wrong. Nothing is opened before `start`. */
  constructor(
    readonly binding: Binding,
    private readonly owner: DeviceOwner,
  ) {
    this.node = binding.node;
    this.compatible = binding.compatible;
    this.environment = owner.environment;
    this.pools = owner.pools;
    this.watchdog = new Watchdog(this.environment.host.clock, this.environment.hookTimeoutUs);
    this.driver = construct(binding.recipe, (need) => createHandle(this, need));
  }

  get removal(): AbortSignal {
    return this.aborter.signal;
  }

  /** True once its driver has hung or ended, after which no hook is called. */
  get isRevoked(): boolean {
    return this.access === 'revoked';
  }

  /** Probes as soon as every supplier is there, and ends as soon as one is going. */
  start(): void {
    this.state = 'waiting';
    for (const warning of this.warnings) this.environment.report(warning);
    let missing = this.dependencies.length;
    const probe = (): void => this.environment.activity.track((this.probed = this.probe()));
    if (missing === 0) probe();
    for (const dependency of this.dependencies) {
      const unwatch = this.owner.registry.watch(dependency.node, dependency.kind, {
        up: (reference) => {
          if (this.ending) {
            reference.release();
            return;
          }
          dependency.reference = reference;
          if (--missing === 0) probe();
        },
        down: () => void this.stop(),
      });
      this.unwatch.push(unwatch);
    }
  }

  /** Resolves when its consumers have let go, the driver is removed and everything is released. */
  stop(): Promise<void> {
    if (!this.ending) {
      this.ending = Promise.resolve().then(() => this.end());
      this.environment.activity.track(this.ending);
      this.aborter.abort();
      for (const withdraw of this.withdrawals) void withdraw();
    }
    return this.ending;
  }

  /** Runs `work` with nothing else running in the driver, and gives the driver up if that never returns. */
  call<T>(phase: string, work: (driver: AnyDriver) => T | Promise<T>): Promise<T> {
    return this.lock.run(async () => {
      if (this.isRevoked) throw gone(this.node);
      this.phase = phase;
      const stopWatchdog = this.watchdog.start(() => this.abandon());
      try {
        return await this.unlessAbandoned((async () => work(this.driver))());
      } catch (error) {
        throw Object.assign(errorFrom(diagnosisOf(error, this.node)), { cause: error });
      } finally {
        stopWatchdog();
      }
    });
  }

  /** Gives the running hook its full time again. */
  heartbeat(): void {
    this.watchdog.feed();
  }

  /** Switches off what the driver took since `before` and should have released itself. */
  async releaseForgotten(before: ReadonlySet<Hold> = new Set()): Promise<void> {
    for (const hold of this.holds.newestFirst()) {
      if (before.has(hold)) continue;
      if (!this.isAbandoned) {
        this.warn(
          diagnose(
            'unbalanced-supply',
            `the driver left ${hold.what} on in ${this.phase}; firstlight switched it off`,
            {
              node: this.node,
              severity: 'warning',
              remedy: "This is a fault in the driver; tell the package's author.",
            },
          ),
        );
      }
      await this.attempt(() => this.holds.release(hold));
    }
  }

  assertUsable(): void {
    if (this.access === 'open') return;
    if (this.isRevoked) {
      this.environment.debug(this.node, 'a handle was used after its driver ended');
      throw gone(this.node);
    }
    throw new FirstlightError('bad-driver-call', 'the driver uses a handle in its constructor', {
      node: this.node,
      remedy: 'In the driver, move hardware access to probe().',
    });
  }

  require(node: DtNode, kind: Kind): () => Supplier {
    const dependency: Dependency = { node, kind };
    this.dependencies.push(dependency);
    return () => {
      const supplier = dependency.reference?.value;
      if (!supplier) throw gone(node);
      return supplier;
    };
  }

  claim(what: string, group?: string): void {
    this.claims.set(what, group);
  }

  onStart(open: () => Release | Promise<Release>): void {
    this.openers.push(open);
  }

  onAbandon(makeSafe: Release): void {
    this.safeLevels.push(makeSafe);
  }

  unlessAbandoned<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.abandonments.add(reject);
      void work.then(resolve, reject).then(() => this.abandonments.delete(reject));
    });
  }

  runTask(name: string, work: () => Promise<void>): Promise<void> {
    if (this.ending) return Promise.resolve();
    const task = this.attempt(() => this.call(name, () => (this.ending ? undefined : work())), name);
    this.environment.activity.track(task);
    return task;
  }

  warn(problem: Diagnosis): void {
    if (this.warnings.some(({ code, message }) => code === problem.code && message === problem.message))
      return;
    this.warnings.push(problem);
    if (this.state === 'new') return;
    this.environment.report(problem);
    if (isError(problem)) this.owner.errorsChanged();
  }

  withdrawWarnings(code: string): void {
    if (this.warnings.some((each) => each.code === code && isError(each))) this.owner.errorsChanged();
    this.warnings = this.warnings.filter((each) => each.code !== code);
  }

  borrow<T>(node: DtNode, kind: Kind, work: (supplier: Supplier) => Promise<T>): Promise<T> {
    return this.waitForOthers(this.owner.borrow(node, kind, work));
  }

  waitForOthers<T>(work: Promise<T>): Promise<T> {
    return this.watchdog.pausedFor(work);
  }

  private get isAbandoned(): boolean {
    return this.failure?.code === 'hook-timeout';
  }

  private async probe(): Promise<void> {
    this.state = 'probing';
    try {
      this.environment.host.beforeProbe?.(this.node, this.compatible);
      for (const open of this.openers) this.releases.push(await open());
      if (this.ending) return;
      this.access = 'open';
      this.owner.probing(this);
      await this.call('probe', (driver) => driver.probe?.());
      this.state = 'ready';
      this.checkProvided();
    } catch (error) {
      const problem = diagnosisOf(error, this.node);
      // Failing on a bus that is being unplugged is no fault.
      if (!this.ending) this.failure = { ...problem, message: `probe failed: ${problem.message}` };
      void this.stop();
      return;
    }
    for (const kind of this.binding.provides) {
      if (!this.removal.aborted) this.withdrawals.push(this.owner.registry.announce(this.node, kind, this));
    }
    this.owner.ready(this);
  }

  private checkProvided(): void {
    for (const kind of this.binding.provides) {
      const member = MEMBER_FOR[kind];
      // A bridge may be a backlight on some boards only.
      if (member && kind !== 'backlight' && !this.driver[member]) {
        throw new FirstlightError(
          'bad-driver',
          `its manifest provides "${kind}", but the driver has no ${member}`,
          {
            remedy: "This is a fault in the driver; tell the package's author.",
          },
        );
      }
    }
  }

  private async end(): Promise<void> {
    await this.probed;
    await Promise.all(this.withdrawals.map((withdraw) => withdraw()));
    if (this.state === 'ready' && !this.isRevoked)
      await this.attempt(() => this.call('remove', (driver) => driver.remove?.()), 'remove');
    this.access = 'revoked';
    this.phase = 'remove';
    if (this.isAbandoned) await this.makeSafe();
    await this.releaseForgotten();
    for (const release of this.releases.reverse()) await this.attempt(release);
    for (const unwatch of this.unwatch) unwatch();
    this.state = 'ended';
    this.owner.ended(this);
    for (const { reference } of this.dependencies) reference?.release();
  }

  /** Without the driver's own sequence, the gentlest order is light, then pins, then power. */
  private async makeSafe(): Promise<void> {
    for (const hold of this.holds.newestFirst()) {
      if (hold.isBacklight) await this.attempt(() => this.holds.release(hold));
    }
    for (const restore of this.safeLevels) await this.attempt(restore);
  }

  private async attempt(step: Release, phase = this.phase): Promise<void> {
    try {
      await step();
    } catch (error) {
      const problem = diagnosisOf(error, this.node);
      // A chip that has left the tree has usually left the bus too.
      const severity = this.node.attached ? problem.severity : 'note';
      this.environment.report({
        ...problem,
        message: `${phase} failed: ${problem.message}`,
        ...(severity && { severity }),
      });
    }
  }

  private abandon(): void {
    const seconds = this.environment.hookTimeoutUs / 1e6;
    const error = new FirstlightError(
      'hook-timeout',
      `the driver's ${this.phase} did not return within ${seconds} s`,
      {
        node: this.node,
        remedy: 'Check that the chip answers. A driver should put a limit on every wait.',
      },
    );
    this.failure = error.diagnosis;
    this.access = 'revoked';
    void this.stop();
    for (const reject of this.abandonments) reject(error);
    this.abandonments.clear();
  }
}
