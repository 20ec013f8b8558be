import type { DtNode } from '@firstlight/devicetree';
import { type Diagnosis, diagnosisOf, errorFrom, FirstlightError } from '../../contracts/diagnosis.js';
import { construct, type Recipe } from '../../kit/injection.js';
import { createHandle } from '../handles/create.js';
import type { AnyDriver, Environment, Kind, Supplier } from '../handles/environment.js';
import type { Registry } from '../registry/registry.js';
import { type HookOwner, HookRunner } from './hook-runner.js';
import { misnamedMembers } from './member-names.js';
import { Resources, type SharedResources } from './resources.js';
import { Warnings } from './warnings.js';

/** Which driver a node gets, and what that makes of it. */
export interface Binding {
  readonly node: DtNode;
  readonly compatible: string;
  readonly provides: readonly Kind[];
  readonly recipe: Recipe;
  /** Of the driver's package; core's own drivers have none. */
  readonly directory?: string;
}

/** A controller is the kernel's, so no device stands behind its entry. */
export type DeviceRegistry = Registry<Kind, Device | undefined>;

export interface DeviceOwner extends SharedResources {
  readonly registry: DeviceRegistry;
  probing(device: Device): void;
  ready(device: Device): void;
  ended(device: Device): void;
  /** A driver has raised or withdrawn an error, which may change the state of an output. */
  errorsChanged(): void;
}

const SLIPS = ['unexpected-error', 'bad-driver-call'];

const MEMBER_FOR: Partial<Record<Kind, keyof AnyDriver>> = {
  'dsi-host': 'dsiHost',
  nvmem: 'asNvmem',
  aux: 'auxChannel',
  gpio: 'asGpio',
  pwm: 'asPwm',
  supply: 'asSupply',
};

/**
 * One life of one driver: constructed, waiting for its suppliers, probed, removed. From `stop` on, `removal` is
 * aborted, and the device stays in its state until its consumers have let go.
 */
export class Device implements HookOwner, Supplier {
  readonly node: DtNode;
  readonly compatible: string;
  readonly environment: Environment;
  readonly removal: AbortSignal;
  readonly hooks: HookRunner;
  readonly warnings: Warnings;
  readonly resources: Resources;
  readonly driver: AnyDriver;
  state: 'waiting' | 'probing' | 'ready' | 'ended' = 'waiting';
  failure: Diagnosis | undefined;
  firmwareUpdate: Supplier['firmwareUpdate'];

  private readonly aborter = new AbortController();
  private readonly unwatch: (() => void)[] = [];
  private readonly withdrawals: (() => Promise<void>)[] = [];
  private probed: Promise<void> | undefined;
  private ended: Promise<void> | undefined;

  /** Throws if the node's description is wrong. Nothing is opened before `start`. */
  constructor(
    readonly binding: Binding,
    private readonly owner: DeviceOwner,
  ) {
    this.node = binding.node;
    this.compatible = binding.compatible;
    this.environment = owner.environment;
    this.removal = this.aborter.signal;
    this.hooks = new HookRunner(this, binding.directory);
    this.warnings = new Warnings(
      (problem) => this.environment.report(problem),
      () => owner.errorsChanged(),
    );
    this.resources = new Resources(this, owner);
    this.driver = this.construct();
    if (binding.directory === undefined) return;
    for (const warning of misnamedMembers(this.driver, this.node)) this.warnings.add(warning);
  }

  get isGivenUp(): boolean {
    return this.hooks.isAbandoned;
  }

  /** Probes as soon as every supplier is there, and ends as soon as one is going. */
  start(): void {
    this.warnings.publish();
    const { dependencies } = this.resources;
    let missing = dependencies.length;
    const probe = (): void => this.environment.activity.track((this.probed = this.probe()));
    if (missing === 0) probe();
    for (const dependency of dependencies) {
      const unwatch = this.owner.registry.watch(dependency.node, dependency.kind, {
        up: (reference) => {
          if (this.isStopping()) {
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
    if (!this.ended) {
      this.ended = Promise.resolve().then(() => this.end());
      this.environment.activity.track(this.ended);
      this.aborter.abort();
      for (const withdraw of this.withdrawals) void withdraw();
    }
    return this.ended;
  }

  call<T>(phase: string, work: (driver: AnyDriver) => T | Promise<T>): Promise<T> {
    return this.hooks.call(phase, () => work(this.driver));
  }

  abandoned(reason: Diagnosis): void {
    this.failure = reason;
    void this.stop();
  }

  private construct(): AnyDriver {
    try {
      return this.environment.origins.run(this.hooks, () =>
        construct(this.binding.recipe, (need) => createHandle(this.resources, need)),
      );
    } catch (error) {
      // A constructor that refuses its node has found a mistake of the tree's, and its own line would mislead.
      const problem = this.hooks.explain(error);
      throw SLIPS.includes(problem.code) ? errorFrom(problem) : error;
    }
  }

  private isStopping(): boolean {
    return this.removal.aborted;
  }

  private async probe(): Promise<void> {
    this.state = 'probing';
    try {
      this.environment.host.beforeProbe?.(this.node, this.compatible);
      await this.resources.open();
      if (this.isStopping()) return;
      this.hooks.open();
      this.owner.probing(this);
      await this.call('probe', (driver) => driver.probe?.());
      this.state = 'ready';
      this.checkProvided();
    } catch (error) {
      const problem = diagnosisOf(error, this.node);
      // Failing on a bus that is being unplugged is no fault.
      if (!this.isStopping()) this.failure = { ...problem, message: `probe failed: ${problem.message}` };
      void this.stop();
      return;
    }
    for (const kind of this.binding.provides) {
      if (!this.isStopping()) this.withdrawals.push(this.owner.registry.announce(this.node, kind, this));
    }
    this.owner.ready(this);
  }

  /** A backlight is not asked for, since a bridge may be one on some boards only. */
  private checkProvided(): void {
    for (const kind of this.binding.provides) {
      const member = MEMBER_FOR[kind];
      if (!member || this.driver[member] || this.binding.directory === undefined) continue;
      throw new FirstlightError(
        'bad-driver',
        `its manifest provides "${kind}", but the driver has no ${member}`,
        {
          remedy: "This is a fault in the driver; tell the package's author.",
        },
      );
    }
  }

  private async end(): Promise<void> {
    await this.probed;
    await Promise.all(this.withdrawals.map((withdraw) => withdraw()));
    if (this.hooks.isLingering) await this.hooks.endLingering();
    if (this.state === 'ready' && !this.hooks.isRevoked)
      await this.hooks.attempt(() => this.call('remove', (driver) => driver.remove?.()), 'remove');
    if (this.hooks.isLingering) await this.hooks.endLingering();
    this.hooks.close();
    await this.resources.close();
    for (const unwatch of this.unwatch) unwatch();
    this.state = 'ended';
    this.owner.ended(this);
    for (const { reference } of this.resources.dependencies) reference?.release();
  }
}
