import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf, errorFrom } from '../../contracts/diagnosis.js';
import type { DriverSet } from '../../plan/loader/drivers.js';
import { Registry } from '../registry/registry.js';
import { placeIn } from '../../text/stack.js';
import { uncaught } from './hook-runner.js';
import { Bindings } from './bindings.js';
import { Claims, conflictDiagnosis } from './claims.js';
import { Device, type DeviceOwner, type DeviceRegistry } from './device.js';
import type { Environment, Kind, Requirement, Supplier } from '../handles/environment.js';
import { Pools } from '../handles/pools.js';

/** What to do about a device that holds a line or an address which is wanted. */
export type Contest = (holder: Device) => 'evict' | 'yield' | 'fail';

/** How some requirements and everything beneath them stand. */
export interface Survey {
  readonly devices: readonly Device[];
  readonly failures: readonly Diagnosis[];
  /** What is missing and will not come by itself. */
  readonly waits: readonly Diagnosis[];
}

interface Failure {
  readonly node: DtNode;
  readonly fingerprint: string;
  readonly diagnosis: Diagnosis;
}

export function elementAt(node: DtNode): Requirement {
  return { node, kind: 'element' };
}

function isPresent(node: DtNode): boolean {
  return node.attached && node.available;
}

/** Keeps one device for each node that is needed, and remembers those that failed. */
export class DeviceManager implements DeviceOwner {
  readonly registry: DeviceRegistry;
  readonly pools = new Pools();
  readonly bindings: Bindings;
  /** In the order in which they were probed, so suppliers come before their consumers. */
  readonly probed = new Set<Device>();
  firstProbeUs: number | undefined;

  private readonly devices = new Map<string, Device>();
  private readonly records = new Map<Device, { readonly key: string; readonly fingerprint: string }>();
  private readonly failures = new Map<string, Failure>();
  private readonly dependencies = new WeakMap<DtNode, Map<string, readonly Requirement[]>>();
  private readonly controllers = new Map<DtNode, () => Promise<void>>();
  private readonly claims = new Claims();
  private readonly unbound = new Set<DtNode>();
  private readonly waiters: (() => void)[] = [];
  /** By package: an error from before its first driver was made. The entry is emptied then. */
  private readonly earlyStrays = new Map<string, Diagnosis | undefined>();
  private closed = false;

  constructor(
    readonly environment: Environment,
    drivers: DriverSet,
    private readonly onChange: (device: Device) => void,
    readonly errorsChanged: () => void,
  ) {
    this.bindings = new Bindings(environment, drivers);
    this.registry = new Registry((error) => environment.report(diagnosisOf(error)));
  }

  /** Starts what `roots` need. Every driver is constructed first, so one wrong node keeps all pins still. */
  async ensure(roots: readonly Requirement[], contest: Contest = () => 'fail'): Promise<void> {
    for (let toLoad = roots.map(({ node }) => node); toLoad.length > 0 && !this.closed;) {
      const loads = Promise.all(toLoad.map((node) => this.bindings.load(node)));
      // Closing the board must not wait for an import.
      const isSlow = toLoad.some((node) => this.bindings.isLoading(node));
      await (isSlow ? Promise.race([loads, this.nextChange()]) : loads);
      toLoad = this.startMissing(roots, contest);
    }
  }

  survey(roots: readonly Requirement[]): Survey {
    const devices: Device[] = [];
    const failures: Diagnosis[] = [];
    const waits: Diagnosis[] = [];
    this.walk(roots, ({ node }, key) => {
      const device = this.devices.get(key);
      const failure = this.failures.get(key)?.diagnosis ?? device?.failure;
      if (device) devices.push(device);
      if (failure) failures.push(failure);
      else if (this.unbound.has(node)) waits.push(waitingFor(node, 'is unbound', 'note', 'Bind it again.'));
      else if (!isPresent(node))
        waits.push(waitingFor(node, 'is disabled', 'error', 'Set its status to "okay".'));
    });
    return { devices, failures, waits };
  }

  /** Consumers go first, since switching one off may use its supplier. */
  async endLingering(among: readonly Device[] = this.all): Promise<void> {
    for (const device of [...this.probed].reverse()) {
      if (device.hooks.isLingering && among.includes(device)) await device.hooks.endLingering();
    }
  }

  /** For an uncaught error of a package: its drivers are given up, or else the first is refused as it comes. */
  giveUp(directory: string, error: unknown): void {
    const running = this.all.filter(({ hooks }) => hooks.directory === directory);
    for (const { hooks } of running) hooks.giveUp(error);
    if (running.length > 0) return;
    const problem = uncaught({ ...diagnosisOf(error), thrownAt: placeIn(error, directory) });
    if (this.earlyStrays.has(directory)) this.environment.report({ ...problem, severity: 'warning' });
    else this.earlyStrays.set(directory, problem);
  }

  /** Lets the next `ensure` try again what has failed. */
  forgetFailures(roots: readonly Requirement[]): void {
    this.walk(roots, (_, key) => this.failures.delete(key));
  }

  involves(roots: readonly Requirement[], node: DtNode): boolean {
    const nodes = new Set<DtNode>();
    this.walk(roots, (requirement) => nodes.add(requirement.node));
    return nodes.has(node);
  }

  get all(): Device[] {
    return [...this.devices.values()];
  }

  /** The running devices of a node. */
  at(node: DtNode): Device[] {
    return this.all.filter((device) => device.node === node);
  }

  async unbind(node: DtNode): Promise<void> {
    this.unbound.add(node);
    await Promise.all(this.at(node).map((device) => device.stop()));
  }

  allow(node: DtNode): void {
    this.unbound.delete(node);
    this.forgetFailures([elementAt(node)]);
  }

  /** After a change of the tree or the drivers: removes the devices that no longer fit it. */
  async revalidate(drivers: DriverSet, isOnAChain: (node: DtNode) => boolean): Promise<void> {
    this.bindings.reset(drivers);
    for (const node of this.unbound) if (!node.attached) this.unbound.delete(node);
    for (const [key, { node, fingerprint }] of this.failures) {
      if (isPresent(node) && fingerprint === this.bindings.fingerprint({ node })) continue;
      this.failures.delete(key);
      this.dependencies.delete(node);
    }
    const stale = [...this.records].filter(([{ node, binding }, { fingerprint }]) => {
      const role = binding.provides.includes('element') ? this.bindings.match(node).device?.role : 'device';
      return (
        !isPresent(node) ||
        (role !== 'device' && !isOnAChain(node)) ||
        fingerprint !== this.bindings.fingerprint(binding)
      );
    });
    await Promise.all([
      ...stale.map(([device]) => device.stop()),
      this.withdrawControllers((node) => !isPresent(node)),
    ]);
  }

  /** Waits for no other device: the driver that changes the tree may be ending too, and others waiting for it. */
  async stopThoseRemovedBy(changeTree: () => void): Promise<void> {
    const before = this.all.filter(({ node }) => node.attached);
    changeTree();
    await Promise.all(before.filter(({ node }) => !node.attached).map((device) => device.stop()));
  }

  startNoMore(): void {
    this.closed = true;
    this.wake();
  }

  async close(): Promise<void> {
    const { all } = this;
    const connectors = all.filter(({ binding }) => binding.recipe.needs.includes('overlays'));
    // What is on an add-on goes before its connector, which takes it out of the tree and resets it.
    const stop = async (device: Device): Promise<void> => {
      const below = `${device.node.path}/`;
      if (connectors.includes(device))
        await Promise.all(all.filter(({ node }) => node.path.startsWith(below)).map(stop));
      await device.stop();
    };
    await Promise.all(all.map(stop));
    await this.withdrawControllers(() => true);
  }

  async borrow<T>(node: DtNode, kind: Kind, work: (supplier: Supplier) => Promise<T>): Promise<T> {
    const roots = [{ node, kind }];
    this.forgetFailures(roots);
    for (;;) {
      await this.ensure(roots);
      const reference = this.registry.retain(node, kind);
      if (reference?.value) return work(reference.value).finally(() => reference.release());
      const { failures, waits } = this.survey(roots);
      const obstacle = failures[0] ?? waits[0];
      if (obstacle) throw errorFrom(obstacle);
      if (this.closed) throw errorFrom(diagnose('gone', 'the board is closing', { node }));
      await this.nextChange();
    }
  }

  probing(): void {
    this.firstProbeUs ??= this.environment.host.clock.nowUs();
  }

  ready(device: Device): void {
    this.probed.add(device);
    this.wake();
    this.onChange(device);
  }

  ended(device: Device): void {
    const key = this.records.get(device)?.key ?? '';
    this.devices.delete(key);
    this.records.delete(device);
    this.probed.delete(device);
    this.claims.release(device);
    if (device.failure && device.node.attached) this.fail(key, device.node, device.failure);
    this.wake();
    this.onChange(device);
  }

  /** Visits each requirement once, and goes on to what its device depends on, or did when it was last built. */
  private walk(roots: readonly Requirement[], visit: (requirement: Requirement, key: string) => void): void {
    const seen = new Set<string>();
    const queue = [...roots];
    for (const requirement of queue) {
      const key = this.bindings.keyOf(requirement);
      if (seen.has(key)) continue;
      seen.add(key);
      visit(requirement, key);
      queue.push(...(this.dependencies.get(requirement.node)?.get(key) ?? []));
    }
  }

  /** Returns the nodes whose packages have to be imported before anything can start. */
  private startMissing(roots: readonly Requirement[], contest: Contest): DtNode[] {
    const fresh = new Map<Device, string>();
    const toLoad: DtNode[] = [];
    const failed: string[] = [];
    this.walk(roots, (requirement, key) => {
      const { node, kind } = requirement;
      if (this.closed || !isPresent(node) || this.unbound.has(node) || this.devices.has(key)) return;
      if (kind === 'controller') {
        if (!this.controllers.has(node))
          this.controllers.set(node, this.registry.announce(node, kind, undefined));
        return;
      }
      const made = this.failures.has(key) ? undefined : this.make(requirement, key);
      if (made === 'not-loaded') toLoad.push(node);
      else if (made) fresh.set(made, key);
      else failed.push(key);
    });
    if (failed.length > 0) return [];
    if (toLoad.length === 0 && this.isFreeOfCircles(fresh) && this.claim(fresh, contest)) this.start(fresh);
    return toLoad;
  }

  private make(requirement: Requirement, key: string): Device | 'not-loaded' | undefined {
    const choice = this.bindings.choose(requirement);
    if (choice === 'not-loaded') return choice;
    try {
      if ('failure' in choice) throw errorFrom(choice.failure);
      this.throwEarlyStray(choice.binding.directory);
      const device = new Device(choice.binding, this);
      const known = this.dependencies.get(device.node) ?? new Map<string, readonly Requirement[]>();
      this.dependencies.set(
        device.node,
        known.set(
          key,
          device.resources.dependencies.map(({ node, kind }) => ({ node, kind })),
        ),
      );
      return device;
    } catch (error) {
      this.fail(key, requirement.node, diagnosisOf(error, requirement.node));
      return undefined;
    }
  }

  private throwEarlyStray(directory = ''): void {
    const stray = this.earlyStrays.get(directory);
    this.earlyStrays.set(directory, undefined);
    if (stray) throw errorFrom(stray);
  }

  /** Devices that wait for one another would wait for ever. */
  private isFreeOfCircles(fresh: ReadonlyMap<Device, string>): boolean {
    const waiting = new Map([...fresh].reverse().map(([device, key]) => [key, device]));
    const isBlocked = ({ resources }: Device): boolean =>
      resources.dependencies.some((each) => waiting.has(this.bindings.keyOf(each)));
    for (let before = Infinity; waiting.size < before;) {
      before = waiting.size;
      for (const [key, device] of waiting) if (!isBlocked(device)) waiting.delete(key);
    }
    const [first] = waiting;
    if (!first) return true;
    const [key, { node }] = first;
    const remedy = 'Follow its supplies and its backlight in the tree, and break the circle.';
    this.fail(
      key,
      node,
      diagnose('dependency-cycle', 'what it depends on leads in a circle', { node, remedy }),
    );
    return false;
  }

  private claim(fresh: ReadonlyMap<Device, string>, contest: Contest): boolean {
    const conflict = this.claims.take([...fresh.keys()]);
    if (!conflict) return true;
    const { holder, wanted } = conflict;
    // The end of a holder brings another try.
    const verdict = holder.removal.aborted ? 'yield' : fresh.has(holder) ? 'fail' : contest(holder);
    if (verdict === 'evict') void holder.stop();
    if (verdict !== 'fail') return false;
    const key = fresh.get(wanted) ?? '';
    this.fail(key, wanted.node, conflictDiagnosis(conflict));
    return false;
  }

  private start(fresh: ReadonlyMap<Device, string>): void {
    for (const [device, key] of fresh) {
      this.devices.set(key, device);
      this.records.set(device, { key, fingerprint: this.bindings.fingerprint(device.binding) });
    }
    for (const device of fresh.keys()) device.start();
  }

  private fail(key: string, node: DtNode, diagnosis: Diagnosis): void {
    this.failures.set(key, { node, diagnosis, fingerprint: this.bindings.fingerprint({ node }) });
    this.environment.report(diagnosis);
  }

  private async withdrawControllers(isGoing: (node: DtNode) => boolean): Promise<void> {
    const going = [...this.controllers].filter(([node]) => isGoing(node));
    for (const [node] of going) this.controllers.delete(node);
    await Promise.all(going.map(([, withdraw]) => withdraw()));
  }

  private nextChange(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private wake(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}

function waitingFor(node: DtNode, why: string, severity: 'error' | 'note', remedy: string): Diagnosis {
  return diagnose('waiting', `waits for ${node.path}, which ${why}`, { node, severity, remedy });
}
