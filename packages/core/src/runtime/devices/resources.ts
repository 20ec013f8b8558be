import type { DtNode } from '@firstlight/devicetree';
import { diagnose } from '../../contracts/diagnosis.js';
import type { HandleContext, Release } from '../handles/context.js';
import type { Environment, Kind, Requirement, Supplier } from '../handles/environment.js';
import { type Hold, Holds } from '../handles/holds.js';
import type { Pools } from '../handles/pools.js';
import { gone, type Reference } from '../registry/registry.js';
import type { HookRunner } from './hook-runner.js';
import type { Warnings } from './warnings.js';

export interface Dependency extends Requirement {
  reference?: Reference<Supplier | undefined>;
}

/** The device that has the resources. */
export type ResourceOwner = Pick<HandleContext, 'node' | 'compatible' | 'removal'> & {
  readonly hooks: HookRunner;
  readonly warnings: Warnings;
};

/** What all the devices of a board share. */
export type SharedResources = Pick<HandleContext, 'environment' | 'pools' | 'borrow'>;

/** All that one driver's handles depend on, claim, open and switch on, and the way to give it back. */
export class Resources implements HandleContext {
  readonly node: DtNode;
  readonly compatible: string;
  readonly removal: AbortSignal;
  readonly hooks: HookRunner;
  readonly warnings: Warnings;
  readonly environment: Environment;
  readonly pools: Pools;
  readonly holds = new Holds();
  readonly dependencies: Dependency[] = [];
  /** Lines and addresses, each with the group that may share it. */
  readonly claims = new Map<string, string | undefined>();
  private readonly openers: (() => Release | Promise<Release>)[] = [];
  private readonly releases: Release[] = [];
  private readonly safeLevels: Release[] = [];

  constructor(
    owner: ResourceOwner,
    private readonly shared: SharedResources,
  ) {
    this.node = owner.node;
    this.compatible = owner.compatible;
    this.removal = owner.removal;
    this.hooks = owner.hooks;
    this.warnings = owner.warnings;
    this.environment = shared.environment;
    this.pools = shared.pools;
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

  borrow<T>(node: DtNode, kind: Kind, work: (supplier: Supplier) => Promise<T>): Promise<T> {
    return this.hooks.waitForOthers(this.shared.borrow(node, kind, work));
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

  /** After a failure, `close` releases what was opened before it. */
  async open(): Promise<void> {
    for (const open of this.openers) this.releases.push(await open());
  }

  /** Never rejects. */
  async close(): Promise<void> {
    if (this.holds.isRising) await this.holds.risen();
    if (this.hooks.isAbandoned) await this.makeSafe();
    await this.releaseForgotten();
    for (const release of this.releases.reverse()) await this.hooks.attempt(release);
  }

  /** Switches off what the driver took since `before` and should have released itself. */
  async releaseForgotten(before: ReadonlySet<Hold> = new Set()): Promise<void> {
    if (this.holds.isRising) await this.holds.risen();
    for (const hold of this.holds.newestFirst()) {
      if (before.has(hold)) continue;
      if (!this.hooks.isAbandoned) {
        const message = `the driver left ${hold.what} on in ${this.hooks.phase}; firstlight switched it off`;
        const remedy = "This is a fault in the driver; tell the package's author.";
        this.warnings.add(
          diagnose('unbalanced-supply', message, { node: this.node, severity: 'warning', remedy }),
        );
      }
      await this.hooks.attempt(() => this.holds.release(hold));
    }
  }

  /** Without the driver's own sequence, the gentlest order is light, then pins, then power. */
  private async makeSafe(): Promise<void> {
    for (const hold of this.holds.newestFirst()) {
      if (hold.isBacklight) await this.hooks.attempt(() => this.holds.release(hold));
    }
    for (const restore of this.safeLevels) await this.hooks.attempt(restore);
  }
}
