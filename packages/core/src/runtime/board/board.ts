import type { DeviceTree, DtNode, Overlay } from '@firstlight/devicetree';
import { Origins } from '../../async/origins.js';
import { LONGEST_TIMER_MS } from '../../async/real-clock.js';
import type { Configuration } from '../../plan/config/config.js';
import {
  type Diagnosis,
  diagnosisOf,
  errorFrom,
  FirstlightError,
  isError,
} from '../../contracts/diagnosis.js';
import type { Host } from '../../contracts/host.js';
import type { BoardPlan } from '../../contracts/plan.js';
import { wrongKind } from '../devices/bindings.js';
import type { Device } from '../devices/device.js';
import { DeviceManager, elementAt } from '../devices/manager.js';
import { discoverDrivers } from '../../plan/loader/discover.js';
import type { DriverSet } from '../../plan/loader/drivers.js';
import type { Mode } from '../../contracts/video.js';
import type { Culprit, Environment } from '../handles/environment.js';
import type { ModeRequest } from '../../video/modes/request.js';
import { restoreHandover } from '../../plan/handover/record.js';
import { planTree } from '../../plan/plan.js';
import { checkArgument, toModeRequest } from './arguments.js';
import { deviceHandle } from './device-handle.js';
import { BoardEnvironment } from './environment.js';
import { Events } from './events.js';
import { checkFirmware, type UpdateSurroundings } from './firmware-update.js';
import { importTogether } from './imports.js';
import { LiveOverlays } from './live-overlays.js';
import { findNode, findOutput } from './lookup.js';
import type { LiveOutput } from './output.js';
import { OutputSet } from './output-set.js';
import { Sleep } from './sleep.js';
import { giveUpCulprit } from './strays.js';
import type { BoardEvents, BoardOverlay, DeviceHandle, FirmwareUpdateResult, Output } from './types.js';
import { shareRequest, tryAlternatives } from './up.js';

/** What a `Board` runs on, and its timing. */
export interface BoardOptions {
  readonly host: Host;
  /** Default: the installed packages. The configuration's pins apply where the set has none of its own. */
  readonly drivers?: DriverSet;
  readonly configuration?: Configuration;
  /** How long a driver's hook may take before the driver is given up. Default: 10 s. */
  readonly hookTimeoutMs?: number;
  /** How long a hot-plug line has to be still. Default: 100 ms. */
  readonly debounceMs?: number;
  /** For outputs whose cable cannot interrupt. Default: 10 s. */
  readonly pollIntervalMs?: number;
  /** Lets `giveUpCulprit` trace an error whose stack names no driver. It slows every promise of the process. */
  readonly tracksOrigins?: boolean;
}

/** Which outputs `up` lights, and in which mode. */
export interface UpOptions {
  /** Ids of the outputs to light. Default: all, including those that overlays bring later. */
  readonly outputs?: readonly string[];
  /** For the monitors among them; for the panels if there is no monitor. */
  readonly mode?: ModeRequest | Mode | string;
}

/** A device tree, a host and the drivers: everything that runs. Making one touches no hardware. */
export class Board implements AsyncDisposable {
  private readonly events: Events;
  private readonly environment: BoardEnvironment;
  private readonly manager: DeviceManager;
  private readonly outputSet: OutputSet;
  private readonly liveOverlays: LiveOverlays;
  private readonly sleep: Sleep;
  private readonly surroundings: UpdateSurroundings;
  private readonly pins: Configuration['pins'];
  private drivers: DriverSet;
  private currentPlan: BoardPlan;
  private isUp = false;
  private lifeline: NodeJS.Timeout | undefined;
  private lightsNewOutputs = false;
  private closing: Promise<Diagnosis[]> | undefined;

  /** `tree` is changed in place: a hand-over is undone at once, and overlays are applied to it. */
  constructor(
    readonly tree: DeviceTree,
    options: BoardOptions,
  ) {
    checkArgument('tree', tree);
    checkArgument('options', options);
    const { debounceMs = 100, pollIntervalMs = 10_000, tracksOrigins = false } = options;
    const origins = new Origins<Culprit>(tracksOrigins);
    this.events = new Events(origins);
    this.surroundings = {
      events: this.events,
      outputsThrough: (chip) =>
        this.outputSet.all.filter(({ plan }) => plan.chain.some(({ node }) => node === chip)),
      isSuspended: () => this.sleep.isSuspended,
    };
    restoreHandover(tree);
    this.pins = options.configuration?.pins ?? new Map();
    this.drivers = (options.drivers ?? discoverDrivers()).withPins(this.pins);
    this.liveOverlays = new LiveOverlays(tree, this.events);
    const isProvided: Environment['isProvidedByDriver'] = (node, kind) =>
      this.manager.bindings.isPackaged({ node, kind });
    this.environment = new BoardEnvironment(options, this.events, origins, isProvided, (file, target) => {
      const { handle } = this.liveOverlays.apply(file, target, target.path);
      void this.replan();
      return {
        remove: () =>
          this.manager.stopThoseRemovedBy(() => {
            this.liveOverlays.force(handle);
            void this.replan();
          }),
      };
    });
    this.manager = new DeviceManager(
      this.environment,
      this.drivers,
      (device) => this.deviceChanged(device),
      () => this.kickAll(),
    );
    this.outputSet = new OutputSet({
      devices: this.manager,
      events: this.events,
      timing: { debounceUs: debounceMs * 1000, pollIntervalUs: pollIntervalMs * 1000 },
      isSuspended: () => this.sleep.isSuspended,
      handleFor: (device) => this.handleFor(device),
      assertOpen: () => this.assertOpen(),
    });
    this.sleep = new Sleep(this.manager, this.outputSet, () => this.assertOpen());
    this.currentPlan = planTree(tree, this.drivers);
    this.followPlan();
  }

  get plan(): BoardPlan {
    return { ...this.currentPlan, outputs: this.outputs.map(({ plan }) => plan) };
  }

  get outputs(): readonly Output[] {
    return this.outputSet.all;
  }

  /** Everything that is probed: elements, and the regulators and backlights that they use. */
  get devices(): DeviceHandle[] {
    return [...this.manager.probed].map((device) => this.handleFor(device));
  }

  get overlays(): BoardOverlay[] {
    return this.liveOverlays.list;
  }

  /** Returns the function that ends the listening. From `up` to `close`, one for "hotplug" keeps the process alive. */
  on<Name extends keyof BoardEvents>(name: Name, listener: (event: BoardEvents[Name]) => void): () => void {
    checkArgument('event', name);
    checkArgument('listener', listener);
    const stopListening = this.events.on(name, listener);
    this.matchLifeline();
    return () => {
      stopListening();
      this.matchLifeline();
    };
  }

  /** By id, or by the path of its sink. */
  output(id: string): Output {
    checkArgument('id', id);
    return findOutput(this.outputs, id);
  }

  /** By path or label. With `role`, a device of another role is the error "wrong-kind". */
  device(path: string, role?: 'bridge' | 'panel' | 'connector'): DeviceHandle {
    const node = findNode(this.tree, path);
    const actual = this.manager.bindings.match(node).device?.role ?? 'device';
    if (role && role !== actual) throw errorFrom(wrongKind(node, role, actual));
    const device = this.manager.at(node).find(({ state }) => state === 'ready');
    if (device) return this.handleFor(device);
    throw new FirstlightError('not-bound', 'no driver is bound to it', {
      node,
      remedy: 'Bind it, or switch its output on.',
    });
  }

  /**
   * Lights the outputs concurrently and follows hot-plug until `close`. One that fails does not reject this: see
   * its `state`. A further call lights again those that are off or have failed. Resolves to the time from the first probe to the last enable.
   */
  async up(options: UpOptions = {}): Promise<{ upUs: number }> {
    this.assertOpen();
    checkArgument("up()'s options", options);
    const { all } = this.outputSet;
    const named = options.outputs?.map((id) => findOutput(all, id));
    const request = toModeRequest(options.mode);
    const startable = (named ?? all)
      .map(({ plan }) => plan)
      .filter(({ problems }) => !problems.some(isError));
    await importTogether(startable, this.manager.bindings);
    if (this.closing) return { upUs: 0 };

    // An overlay may have changed the outputs meanwhile.
    const chosen = named ?? this.outputSet.all;
    this.lightsNewOutputs ||= named === undefined;
    if (request) shareRequest(chosen, request);
    this.isUp = true;
    this.matchLifeline();
    this.outputSet.revive(chosen);
    this.outputSet.takeIntoUse(chosen);
    this.outputSet.elect(chosen);
    this.kickAll();
    await this.settled();
    await tryAlternatives(this.outputSet, chosen, () => this.settled());

    const firstProbeUs = this.manager.firstProbeUs ?? 0;
    const lastEnableUs = this.outputSet.all.reduce(
      (us, { runner }) => Math.max(us, runner.litAtUs),
      firstProbeUs,
    );
    return { upUs: lastEnableUs - firstProbeUs };
  }

  /** Resolves when nothing is probing, debouncing or changing power. */
  settled(): Promise<void> {
    return this.environment.activity.settled();
  }

  /** All or nothing. `target` is the connector that an empty `target-path` stands for. */
  async applyOverlay(
    overlay: Overlay | string | URL,
    options: { readonly target?: string } = {},
  ): Promise<BoardOverlay> {
    this.assertOpen();
    checkArgument('overlay', overlay);
    const target = options.target === undefined ? undefined : findNode(this.tree, options.target);
    const { entry } = this.liveOverlays.apply(overlay, target);
    await this.replan();
    await this.settled();
    return entry;
  }

  /** By id or name. Refused while another overlay rests on it. */
  async removeOverlay(overlay: number | string): Promise<void> {
    this.assertOpen();
    this.liveOverlays.remove(overlay);
    await this.replan();
    await this.settled();
  }

  /** Removes a device's driver, after those that depend on it. Its outputs wait until `bind`. */
  async unbind(path: string): Promise<void> {
    this.assertOpen();
    const { node } = this.device(path);
    await this.manager.unbind(findNode(this.tree, node));
    await this.settled();
  }

  /** Probes a device, whether or not its output is wanted. With `drivers`, packages installed since are taken into use. */
  async bind(path: string, drivers?: DriverSet): Promise<void> {
    this.assertOpen();
    const node = findNode(this.tree, path);
    if (drivers) {
      this.drivers = drivers.withPins(this.pins);
      await this.replan();
    }
    const isOnChain = ({ plan }: LiveOutput): boolean => plan.chain.some((element) => element.node === node);
    const users = this.outputSet.all.filter(
      (output) => isOnChain(output) || this.manager.involves(output.runner.requirements, node),
    );
    if (users.length === 0)
      throw new FirstlightError('not-bound', 'it is part of no display chain', { node });
    this.manager.allow(node);
    for (const { runner } of users) runner.retry();
    const roots = users.some(isOnChain) ? [elementAt(node)] : [];
    await this.manager.ensure(roots);
    this.kickAll();
    await this.settled();
    const { failures, waits } = this.manager.survey(roots);
    const obstacle = failures[0] ?? waits[0];
    if (obstacle) throw errorFrom(obstacle);
  }

  /** The dry run of a firmware update, for a chip that need not be probed. It causes no traffic. */
  async checkFirmware(path: string, image: Uint8Array): Promise<FirmwareUpdateResult> {
    this.assertOpen();
    return checkFirmware(this.manager, findNode(this.tree, path), image, this.surroundings);
  }

  /** Powers the outputs down, then suspends the drivers, consumers first. */
  suspend(): Promise<void> {
    return this.sleep.suspend();
  }

  /** Brings back what was wanted, including requests made meanwhile. */
  resume(): Promise<void> {
    return this.sleep.resume();
  }

  /**
   * For a handler of "uncaughtException" and "unhandledRejection". If the error is a driver's, that driver is given up
   * as after a time-out, its outputs fail, and the result is true.
   */
  giveUpCulprit(error: unknown): boolean {
    return giveUpCulprit(error, this.manager, this.drivers.packages);
  }

  /** Powers everything down and removes the drivers, even in mid-sequence. Resolves to the errors on the way. */
  close(): Promise<Diagnosis[]> {
    return (this.closing ??= this.shutDown());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  private async shutDown(): Promise<Diagnosis[]> {
    const errors: Diagnosis[] = [];
    const stopListening = this.events.on('problem', (problem) => isError(problem) && errors.push(problem));
    this.environment.isEnding = true;
    this.matchLifeline();
    this.manager.startNoMore();
    await Promise.all(this.outputSet.all.map(({ runner }) => runner.close()));
    await this.manager.close();
    await this.settled();
    stopListening();
    this.environment.origins.close();
    return errors;
  }

  /** A line that waits for an edge does not keep Node running by itself. */
  private matchLifeline(): void {
    clearInterval(this.lifeline);
    const isAwaited = this.isUp && !this.environment.isEnding && this.events.isHeard('hotplug');
    this.lifeline = isAwaited ? setInterval(() => undefined, LONGEST_TIMER_MS) : undefined;
  }

  private assertOpen(): void {
    if (this.closing) throw new FirstlightError('gone', 'the board has been closed');
  }

  private handleFor(device: Device): DeviceHandle {
    return deviceHandle(device, this.surroundings);
  }

  /** The active ones go first, so that they get the lines which they share with an alternative. */
  private kickAll(): void {
    const runners = this.outputSet.all.map(({ runner }) => runner);
    for (const runner of runners) if (runner.intent !== 'standby') void runner.kick();
    for (const runner of runners) void runner.kick();
  }

  private deviceChanged({ node, state }: Device): void {
    this.events.emit('device', { node: node.path, bound: state === 'ready' });
    if (state === 'ended' && !this.closing)
      for (const { runner } of this.outputSet.all) runner.devicesChanged();
  }

  private followPlan(): { added: LiveOutput[]; removed: LiveOutput[] } {
    const changes = this.outputSet.update(this.currentPlan.outputs);
    this.environment.follow(this.plan.outputs);
    return changes;
  }

  /** The plan changes at once. The promise resolves when what has left it has been removed, and never rejects. */
  private replan(): Promise<void> {
    const replanning = (async () => {
      if (this.closing) return;
      this.currentPlan = planTree(this.tree, this.drivers);
      const { added, removed } = this.followPlan();
      const onChains = new Set<DtNode>(
        this.outputs.flatMap(({ plan }) => plan.chain.map(({ node }) => node)),
      );
      const removals = [
        this.manager.revalidate(this.drivers, (node) => onChains.has(node)),
        ...removed.map((output) =>
          output.runner.close().then(() => this.events.emit('output-removed', output)),
        ),
      ];
      if (this.lightsNewOutputs) this.outputSet.takeIntoUse(added);
      this.outputSet.elect(this.lightsNewOutputs ? this.outputSet.all : []);
      this.kickAll();
      await Promise.all(removals);
    })().catch((error: unknown) => this.environment.report(diagnosisOf(error)));
    this.environment.activity.track(replanning);
    return replanning;
  }
}
