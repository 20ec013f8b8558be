import type { Diagnosis, DtNode, OutputPlan } from '@firstlight/core';
import { type HostClock, regulatorsOnAtBoot, takesMonitors } from '@firstlight/core/host';
import type { DpSinkOptions } from '../contracts/dp-sink.js';
import type { ChipModelClass } from '../contracts/model.js';
import { Chip, type Placement, type Surroundings } from './chip.js';
import { DpSinks } from './dp-sinks.js';
import { I2cBuses } from './i2c-buses.js';
import { KernelDevices } from './kernel-devices.js';
import { Lines } from './lines.js';
import { Loans } from './loans.js';
import type { ModelOrigin } from './model-guard.js';
import { Monitor } from './monitor.js';
import type { Operations } from './operations.js';
import { Rail } from './rails.js';
import { type SourceState, VideoPath } from './video-path.js';
import { wiringOf } from './wiring.js';

/** Past this many, more would only use up memory on a board that runs for days. */
const MAX_VIOLATIONS = 1000;

function addOnce(list: Diagnosis[], problem: Diagnosis): void {
  const isKnown = list.some(({ node, message }) => node === problem.node && message === problem.message);
  if (!isKnown && list.length < MAX_VIOLATIONS) list.push(problem);
}

/** The simulated board: its chips, and the wires between them. */
export class Circuit implements Surroundings {
  readonly lines: Lines;
  readonly loans: Loans;
  readonly i2c: I2cBuses;
  readonly dp: DpSinks;
  readonly kernel: KernelDevices;
  readonly chips = new Map<DtNode, Chip>();
  readonly violations: Diagnosis[] = [];
  readonly warnings: Diagnosis[] = [];
  paths: readonly VideoPath[] = [];
  private onAtBoot: ReadonlyMap<DtNode, unknown> | undefined;
  private placements = new Map<DtNode, Placement[]>();
  private readonly mounts = new WeakMap<
    DtNode,
    { Model: ChipModelClass; directory: string | undefined; wiring: string }
  >();
  private readonly monitors = new WeakMap<DtNode, Monitor>();
  /** By sink, then by source. */
  private readonly sources = new WeakMap<DtNode, Map<DtNode | undefined, SourceState>>();

  constructor(
    readonly clock: HostClock,
    operations: Operations,
    private readonly edid: () => Uint8Array,
    dpOptionsOf: (node: DtNode) => DpSinkOptions | undefined,
  ) {
    this.lines = new Lines(clock, operations);
    this.loans = new Loans(clock, this.lines);
    this.i2c = new I2cBuses(operations);
    this.dp = new DpSinks(this, operations, dpOptionsOf);
    this.kernel = new KernelDevices(clock, operations);
  }

  /** Rewires for a new plan. Chips and running sources keep their state. */
  follow(outputs: readonly OutputPlan[]): void {
    for (const [node, chip] of this.chips) {
      if (node.attached) continue;
      chip.dismount();
      this.chips.delete(node);
      this.loans.forget(node);
    }
    this.onAtBoot = undefined;
    const before = this.paths;
    this.paths = outputs.map((plan) => {
      const monitor = plan.sink && takesMonitors(plan.type) ? this.monitorIn(plan.sink) : undefined;
      return new VideoPath(plan, this.sourceOf(plan), monitor, (node) => this.chips.get(node));
    });
    // A chain that has just lost its tail still gets video until it has been powered down.
    const current = new Set(this.paths.map(({ source }) => source));
    this.paths = [...this.paths, ...before.filter(({ source }) => source.isPrepared && !current.has(source))];
    const previous = new Map(before.map((path) => [path.source, path]));
    this.placements = new Map();
    for (const path of this.paths) {
      if (previous.get(path.source) !== path) path.inputs.push(...(previous.get(path.source)?.inputs ?? []));
      for (const [index, { node }] of path.plan.chain.entries()) {
        this.placements.set(node, [...this.placementsOf(node), { path, index }]);
      }
    }
    for (const chip of this.chips.values()) chip.changed();
  }

  isOnAtBoot(regulator: DtNode): boolean {
    return (this.onAtBoot ??= regulatorsOnAtBoot(regulator.tree)).has(regulator);
  }

  railOf(regulator: DtNode | undefined): Rail {
    return new Rail(this, regulator);
  }

  pathOf(plan: OutputPlan): VideoPath | undefined {
    const source = this.sourceOf(plan);
    return this.placementsOf(plan.sink).find(({ path }) => path.source === source)?.path;
  }

  placementsOf(node: DtNode | undefined): readonly Placement[] {
    return (node && this.placements.get(node)) ?? [];
  }

  /** `provides` is from the chip's manifest. */
  mount(
    origin: ModelOrigin,
    Model: ChipModelClass,
    options: Chip['options'],
    provides: readonly string[],
  ): void {
    const { node, directory } = origin;
    const earlier = this.mounts.get(node);
    // An earlier driver may still be powering its chip down, so a replacement waits for `rewire`.
    if (earlier && this.chips.has(node)) Object.assign(earlier, { Model, directory });
    else if (node.attached) {
      // A lender is loaded after its borrowers, whose models took it for the kernel's. None has been probed yet.
      const isLender = this.loans.announce(node, provides);
      const borrowers = isLender
        ? [...this.chips.values()].filter(({ suppliers }) => suppliers.has(node))
        : [];
      for (const chip of borrowers) chip.dismount();
      try {
        this.fit(origin, Model, options);
      } finally {
        for (const chip of borrowers) this.replace(chip, chip.compatible);
      }
    }
  }

  /** Fits a new chip where an overlay has changed what the old one is, or how it is wired. */
  rewire(node: DtNode, compatible: string): void {
    const [old, mount] = [this.chips.get(node), this.mounts.get(node)];
    if (!old || !mount || mount.wiring === wiringOf(node)) return;
    old.dismount();
    this.replace(old, compatible);
  }

  record(violation: Diagnosis): void {
    addOnce(this.violations, violation);
  }

  /** A model cannot know that a compositor took its video, and that its driver had no say. */
  recordObjection(node: DtNode, objection: Diagnosis): void {
    if (!this.placementsOf(node).some(({ path }) => path.source.wasCutOff))
      addOnce(this.violations, objection);
    else
      addOnce(this.warnings, {
        ...objection,
        message: `when blanked, ${objection.message}`,
        severity: 'warning',
      });
  }

  sourceOf({ source, sink }: OutputPlan): SourceState {
    const states = (sink && this.sources.get(sink)) ?? new Map<DtNode | undefined, SourceState>();
    const state = states.get(source) ?? { isPrepared: false, signal: undefined, isBlanked: false };
    if (sink) this.sources.set(sink, states.set(source, state));
    return state;
  }

  private replace({ node, options }: Chip, compatible: string): void {
    const mount = this.mounts.get(node);
    if (mount) this.fit({ node, compatible, directory: mount.directory }, mount.Model, options);
  }

  private fit(origin: ModelOrigin, Model: ChipModelClass, options: Chip['options']): void {
    const { node, directory } = origin;
    const chip = new Chip(this, origin, options);
    chip.mount(Model);
    this.chips.set(node, chip);
    this.mounts.set(node, { Model, directory, wiring: wiringOf(node) });
  }

  private monitorIn(socket: DtNode): Monitor {
    const known = this.monitors.get(socket);
    if (known) return known;
    const monitor = new Monitor(this.edid());
    monitor.listeners.add(() => {
      const chains = this.placementsOf(socket).flatMap(({ path }) => path.plan.chain);
      for (const { node } of chains) this.chips.get(node)?.changed();
    });
    this.monitors.set(socket, monitor);
    return monitor;
  }
}
