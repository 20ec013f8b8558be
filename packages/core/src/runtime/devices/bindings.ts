import type { DtNode } from '@firstlight/devicetree';
import { builtinRecipe } from '../builtin/recipes.js';
import { diagnose, type Diagnosis, diagnosisOf, FirstlightError } from '../../contracts/diagnosis.js';
import type { DriverClass } from '../../contracts/driver.js';
import type { DeviceManifest, DriverPackage, ModuleExports } from '../../contracts/manifest.js';
import type { NodeMatch } from '../../contracts/plan.js';
import type { DriverSet } from '../../plan/loader/drivers.js';
import { panelClassOf } from '../../kit/panel.js';
import { wiringProperties } from '../../plan/wiring/description.js';
import { type BootState, regulatorsOnAtBoot } from '../../plan/wiring/supply.js';
import type { Binding } from './device.js';
import type { Environment, Kind, Requirement } from '../handles/environment.js';
import { type Recipe, recipeOf } from '../../kit/injection.js';

export type Choice = { readonly binding: Binding } | { readonly failure: Diagnosis } | 'not-loaded';

interface Loaded {
  readonly from: DriverPackage;
  readonly outcome: Recipe | Diagnosis;
}

/** The node's own description. Its ports and the devices below it may change under a running driver. */
function describe(node: DtNode): unknown {
  const properties = wiringProperties(node);
  const parts = node.children.filter(
    (child) => !child.has('compatible') && !/^(ports?|endpoint)(@|$)/.test(child.name),
  );
  return [node.name, properties.map((name) => [name, node.bytes(name)?.join()]), parts.map(describe)];
}

/** Decides which driver serves a requirement, and imports packages as they turn out to be needed. */
export class Bindings {
  private matches = new WeakMap<DtNode, NodeMatch>();
  private loaded = new WeakMap<DtNode, Loaded>();
  private onAtBoot: ReadonlyMap<DtNode, BootState> | undefined;
  private readonly loading = new Map<DtNode, Promise<void>>();

  constructor(
    private readonly environment: Environment,
    private drivers: DriverSet,
  ) {}

  /** Call it when the tree or the installed packages have changed. */
  reset(drivers: DriverSet): void {
    if (drivers !== this.drivers) this.loaded = new WeakMap();
    this.drivers = drivers;
    this.matches = new WeakMap();
    this.onAtBoot = undefined;
  }

  /** Equal for requirements that one device serves, and for a node that replaces another of the same path. */
  keyOf(requirement: Requirement): string {
    return `${this.isPackaged(requirement) ? 'element' : requirement.kind}:${requirement.node.path}`;
  }

  choose(requirement: Requirement): Choice {
    const { node, kind } = requirement;
    const { compatible, device, package: from } = this.match(node);
    if (!this.isPackaged(requirement)) {
      const isOffered = device?.provides?.some((provided) => provided === kind);
      if (device && !isOffered) return { failure: wrongKind(node, kind, device.role) };
      const recipe = builtinRecipe(this.environment.host, node, kind, () =>
        (this.onAtBoot ??= regulatorsOnAtBoot(node.tree)).get(node),
      );
      return recipe
        ? { binding: { node, compatible, provides: [kind], recipe } }
        : { failure: this.whyNone(node) };
    }
    if (!from || !device) return { failure: this.whyNone(node) };
    const loaded = this.loaded.get(node);
    if (loaded?.from !== from) return 'not-loaded';
    if ('code' in loaded.outcome) return { failure: loaded.outcome };
    const lent = (device.provides ?? []).filter((each) => each !== 'firmware' && each !== 'pixels');
    const provides = ['element' as const, ...lent];
    return { binding: { node, compatible, provides, recipe: loaded.outcome, directory: from.directory } };
  }

  isLoading(node: DtNode): boolean {
    return this.loading.has(node);
  }

  /** Never rejects: a failure becomes the node's choice. */
  load(node: DtNode): Promise<void> {
    const match = this.match(node);
    const from = match.package;
    if (!from || this.loaded.get(node)?.from === from) return Promise.resolve();
    const loading =
      this.loading.get(node) ??
      this.importRecipe(match, from)
        .catch((error: unknown) => diagnosisOf(error, node))
        .then((outcome) => {
          this.loaded.set(node, { from, outcome });
          this.loading.delete(node);
        });
    this.loading.set(node, loading);
    return loading;
  }

  /** Changes whenever a running driver would have been built differently. */
  fingerprint({ node, recipe }: Pick<Binding, 'node'> & Partial<Binding>): string {
    const needs = recipe?.needs ?? ['node'];
    // A driver that applies overlays changes its own node.
    const followsNode = needs.length > 0 && !needs.includes('overlays');
    const dsiHost = needs.includes('dsi') ? this.environment.dsiHostOf(node)?.path : undefined;
    return JSON.stringify([this.match(node).package?.directory, dsiHost, followsNode && describe(node)]);
  }

  match(node: DtNode): NodeMatch {
    const match = this.matches.get(node) ?? this.drivers.match(node);
    this.matches.set(node, match);
    return match;
  }

  isPackaged({ node, kind }: Requirement): boolean {
    if (kind === 'element') return true;
    const { device, package: from } = this.match(node);
    if (!device?.provides?.some((provided) => provided === kind)) return false;
    // A chip beside the chain, such as a power controller, may as well stay with the kernel.
    const mayBeTheKernels = device.role === 'device' && kind !== 'nvmem';
    return !mayBeTheKernels || (from !== undefined && !this.environment.host.kernelDrives(node));
  }

  private whyNone(node: DtNode): Diagnosis {
    return this.drivers.explain(node) ?? diagnose('no-driver', 'no driver is known for it', { node });
  }

  private async importRecipe(match: NodeMatch, from: DriverPackage): Promise<Recipe> {
    const loading = this.environment.origins.run({ directory: from.directory }, () => from.load());
    const [exports] = await Promise.all([loading, this.environment.host.adopt?.(match)]);
    return driverRecipe(from.name, match.device, exports);
  }
}

/** The driver that a manifest entry names among a package's exports. Throws "bad-driver" if that is none. */
export function driverRecipe(
  packageName: string,
  device: DeviceManifest | undefined,
  exports: ModuleExports,
): Recipe {
  const name = device?.export ?? 'default';
  const Class = exports[name];
  if (typeof Class === 'function') return recipeOf(Class as DriverClass);
  const mayBeRecord = device?.role === 'panel';
  if (mayBeRecord && Class !== undefined) return recipeOf(panelClassOf(Class, `in ${packageName}, ${name}`));
  const wanted = mayBeRecord ? 'driver class or panel record' : 'driver class';
  throw new FirstlightError('bad-driver', `${packageName} has no ${wanted} as its "${name}" export`, {
    remedy: 'Make the "export" in its manifest agree with its code.',
  });
}

export function wrongKind(
  node: DtNode,
  expected: Kind | 'bridge' | 'panel' | 'connector',
  seen: string,
): Diagnosis {
  return diagnose('wrong-kind', `a ${expected} was asked for, but this node is a ${seen}`, {
    node,
    expected,
    seen,
    remedy: `Name the ${expected}'s own node instead.`,
  });
}
