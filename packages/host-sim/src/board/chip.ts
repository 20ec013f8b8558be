import type { Diagnosis, DsiMessage, DsiSettings, DtNode, Level } from '@firstlight/core';
import {
  diagnose,
  findClock,
  findGpio,
  findInterrupt,
  findPwm,
  findSupply,
  type GpioReference,
  type HostClock,
  parentBus,
  resolveBus,
} from '@firstlight/core/host';
import type { DpSinks } from './dp-sinks.js';
import type { I2cBuses } from './i2c-buses.js';
import type { KernelDevices } from './kernel-devices.js';
import { applyPolarity, type Lines } from './lines.js';
import type { Loan, Loans } from './loans.js';
import { ModelGuard, type ModelOrigin } from './model-guard.js';
import type { Rail } from './rails.js';
import type { Signal } from './signal.js';
import type { PathMember, VideoPath } from './video-path.js';
import type { DpSinkOptions, SimDpSink } from '../contracts/dp-sink.js';
import type { ChipLoans } from '../contracts/loans.js';
import type {
  ChipModel,
  ChipModelClass,
  ChipPin,
  ChipRail,
  I2cTarget,
  PinOptions,
  SimChip,
  SimMonitor,
  VideoSignal,
} from '../contracts/model.js';

export interface Placement {
  readonly path: VideoPath;
  readonly index: number;
}

/** The board that a chip sits on. */
export interface Surroundings {
  readonly clock: HostClock;
  readonly lines: Lines;
  readonly loans: Loans;
  readonly i2c: I2cBuses;
  readonly dp: DpSinks;
  readonly kernel: KernelDevices;
  readonly chips: ReadonlyMap<DtNode, Chip>;
  railOf(regulator: DtNode | undefined): Rail;
  placementsOf(node: DtNode): readonly Placement[];
  record(violation: Diagnosis): void;
  recordObjection(node: DtNode, objection: Diagnosis): void;
}

/** Wires a model to the board. */
export class Chip implements SimChip, PathMember {
  readonly node: DtNode;
  readonly compatible: string;
  /** As its package made it, for tests and other models. */
  instance: ChipModel = {};
  /** The same, guarded: for the simulator. */
  model: ChipModel = {};
  readonly lends: ChipLoans;
  /** The nodes that its model's pins and rails come from. */
  readonly suppliers = new Set<DtNode>();
  private readonly guard: ModelGuard;
  private readonly disconnections: (() => void)[] = [];
  private readonly samplers: (() => void)[] = [];
  private readonly watchers: (() => void)[] = [];
  private isGone = false;
  private isSettling = false;
  private isUnsettled = false;
  private hadInput = false;
  private inputSinceUs = -Infinity;

  constructor(
    private readonly board: Surroundings,
    origin: ModelOrigin,
    readonly options: Readonly<Record<string, unknown>>,
  ) {
    this.node = origin.node;
    this.compatible = origin.compatible;
    this.guard = new ModelGuard(origin, (violation) => board.record(violation));
    this.lends = board.loans.offeredBy(this.node, (line) => this.listenTo(line));
  }

  get isPresent(): boolean {
    // An add-on that has been pulled stays gone, whatever is plugged in next.
    this.isGone ||= this.carrier?.isPopulated === false;
    return !this.isGone;
  }

  get nowUs(): number {
    return this.board.clock.nowUs();
  }

  get input(): VideoSignal | undefined {
    return this.placements.map(({ path, index }) => path.inputs[index]).find(Boolean);
  }

  get inputForUs(): number {
    return this.nowUs - this.inputSinceUs;
  }

  get isDsiLinkUp(): boolean {
    return this.placements.some(({ path, index }) => path.isDsiLinkUp(index));
  }

  get monitor(): SimMonitor | undefined {
    const monitors = this.placements.flatMap(({ path }) => path.monitor ?? []);
    return monitors.find(({ isPlugged }) => isPlugged) ?? monitors[0];
  }

  get dpSink(): SimDpSink | undefined {
    const sinks = this.placements.flatMap(({ path }) => this.board.dp.atEndOf(path) ?? []);
    return sinks.find(({ hpd }) => hpd) ?? sinks[0];
  }

  get carrier(): ChipModel | undefined {
    for (let above = this.node.parent; above; above = above.parent) {
      const chip = this.board.chips.get(above);
      if (chip?.model.isPopulated !== undefined) return chip.instance;
    }
    return undefined;
  }

  private get placements(): readonly Placement[] {
    return this.board.placementsOf(this.node);
  }

  private get dsiPeripheral(): Chip | undefined {
    const behind = this.placements.flatMap(({ path, index }) => path.plan.chain.slice(index + 1));
    const peripheral = behind
      .map(({ node }) => this.board.chips.get(node))
      .find((chip) => chip?.model.dsi !== undefined || chip?.model.preset !== undefined);
    return peripheral?.isPresent ? peripheral : undefined;
  }

  mount(Model: ChipModelClass): void {
    this.isSettling = true;
    this.instance = this.guard.run('its constructor', () => new Model(this));
    this.model = this.guard.around(this.instance);
    this.isSettling = false;
    this.inputChanged();
  }

  dismount(): void {
    this.isGone = true;
    for (const disconnect of this.disconnections.splice(0)) disconnect();
  }

  pin(name: string, options: PinOptions = {}): ChipPin {
    return this.wirePin(
      lenient(() => findGpio(this.node, name, options.index)),
      options,
    );
  }

  interrupt(): ChipPin {
    return this.wirePin(
      lenient(() => findInterrupt(this.node)),
      {},
    );
  }

  rail(...names: string[]): ChipRail {
    const rail = lenient(() => this.board.railOf(findSupply(this.node, names)?.regulator));
    for (const signal of rail?.signals ?? []) this.listenTo(signal);
    for (const supplier of rail?.suppliers ?? []) this.suppliers.add(supplier);
    return rail ?? { isOn: true, forUs: Infinity };
  }

  referenceClock(name: string): ChipRail & { readonly rateHz: number | undefined } {
    const found = lenient(() => findClock(this.node, name));
    if (!found) return { isOn: true, forUs: Infinity, rateHz: undefined };
    const signal = this.board.kernel.clockSignal(found.provider);
    const { clock } = this.board;
    this.listenTo(signal);
    return {
      rateHz: found.rateHz,
      get isOn() {
        return signal.value;
      },
      get forUs() {
        return clock.nowUs() - signal.sinceUs;
      },
    };
  }

  backlight(): Pick<ChipRail, 'isOn'> {
    const light = this.node.reference('backlight');
    const conditions = light ? this.switchesOf(light) : [];
    return {
      get isOn() {
        return conditions.every((isOn) => isOn());
      },
    };
  }

  joinI2c(target: I2cTarget, busProperty?: string): void {
    const named = busProperty === undefined ? undefined : this.node.reference(busProperty);
    const bus = lenient(() =>
      busProperty === undefined ? parentBus(this.node, 'i2c') : named && resolveBus(named, 'i2c'),
    );
    if (!bus) return;
    const guarded = <T>(work: () => T): T => this.guard.run('an I2C transfer', work);
    const leave = this.board.i2c.join(bus, {
      acknowledges: (address) => this.isPresent && guarded(() => target.acknowledges(address)),
      write: (address, bytes) => guarded(() => target.write(address, bytes)),
      read: (address, length) => guarded(() => target.read(address, length)),
      stop: () => {
        guarded(() => target.stop?.());
        this.propagate();
      },
    });
    this.disconnections.push(leave);
  }

  serveDp(power: ChipRail, options?: DpSinkOptions): SimDpSink {
    const sink = this.board.dp.serve(this.node, power, options);
    this.watch(() => sink.followPower());
    return sink;
  }

  sendDsi(message: DsiMessage): Uint8Array {
    return this.dsiPeripheral?.receiveDsi(message) ?? new Uint8Array();
  }

  presetDsi(): DsiSettings | undefined {
    return this.dsiPeripheral?.model.preset?.();
  }

  receiveDsi(message: DsiMessage): Uint8Array {
    const reply = Uint8Array.from(this.model.dsi?.(message) ?? []);
    this.propagate();
    return reply;
  }

  watch(listener: () => void): void {
    this.watchers.push(listener);
  }

  violation(code: string, message: string): void {
    if (this.isPresent) this.board.recordObjection(this.node, diagnose(code, message, { node: this.node }));
  }

  inputChanged(): void {
    const hasInput = this.input !== undefined;
    if (hasInput !== this.hadInput) this.inputSinceUs = this.nowUs;
    this.hadInput = hasInput;
    this.changed();
  }

  /** A model may drive its own pins from `onChange`; it is then called again afterwards, never from within. */
  readonly changed = (): void => {
    this.isUnsettled = true;
    if (this.isSettling) return;
    this.isSettling = true;
    try {
      for (const sample of this.samplers) sample();
      while (this.isUnsettled) {
        this.isUnsettled = false;
        if (!this.isPresent) continue;
        for (const watcher of this.watchers) this.guard.run('a change of its pins or rails', watcher);
        this.model.onChange?.();
      }
    } finally {
      this.isSettling = false;
    }
    if (this.model.isPopulated === false) for (const chip of this.board.chips.values()) chip.noticeRemoval();
    this.propagate();
  };

  propagate(): void {
    for (const { path, index } of this.placements) path.propagate(index + 1);
  }

  /** What has to be on for a backlight to shine. What a chip lends without its model showing it counts as on. */
  private switchesOf(light: DtNode): (() => boolean)[] {
    const { kernel, chips, loans } = this.board;
    const line = (name: string): (() => boolean) => {
      const pin = this.wirePin(
        lenient(() => findGpio(light, name)),
        { absent: 1 },
      );
      return () => pin.level === 1;
    };
    const follow = (kernels: Signal<boolean>, lender: DtNode, loan: Loan): (() => boolean) => {
      const lent = loans.signalOf(lender, loan);
      this.suppliers.add(lender);
      this.listenTo(lent ?? kernels);
      return () => lent?.value ?? (kernels.value || chips.has(lender));
    };
    if (light.compatible.includes('gpio-backlight')) return [line('')];
    const pwm = light.compatible.includes('pwm-backlight') ? lenient(() => findPwm(light)) : undefined;
    if (!pwm) return [follow(kernel.backlightSignal(light), light, 'backlight')];
    const { controller, channel } = pwm;
    return [line('enable'), follow(kernel.pwmSignal(controller, channel), controller, `PWM ${channel}`)];
  }

  private noticeRemoval(): void {
    if (!this.isPresent) this.dismount();
  }

  private listenTo(signal: { readonly listeners: Set<() => void> }): void {
    signal.listeners.add(this.changed);
    this.disconnections.push(() => signal.listeners.delete(this.changed));
  }

  private wirePin(reference: GpioReference | undefined, { absent = 0, undriven = 0 }: PinOptions): ChipPin {
    if (reference) this.suppliers.add(reference.spec.controller);
    if (!reference || this.board.loans.isUnseen(reference.spec))
      return { present: false, level: absent, forUs: Infinity, drive: () => undefined };
    const { spec } = reference;
    const { clock, lines } = this.board;
    const line = lines.at(spec);
    const read = (): Level => (line.value === undefined ? undriven : applyPolarity(spec, line.value));
    // Claiming a line at the level that it rests at is no change for the chip.
    let seen = { level: read(), sinceUs: line.sinceUs };
    const sample = (): typeof seen =>
      read() === seen.level ? seen : (seen = { level: read(), sinceUs: line.sinceUs });
    this.samplers.push(sample);
    this.listenTo(line);
    return {
      present: true,
      get level() {
        return read();
      },
      get forUs() {
        return clock.nowUs() - sample().sinceUs;
      },
      drive: (level) => line.set(applyPolarity(spec, level)),
    };
  }
}

/** A malformed property is core's to report; for the model the wire is just not there. */
function lenient<T>(resolve: () => T): T | undefined {
  try {
    return resolve();
  } catch {
    return undefined;
  }
}
