import { type RefusedMode, sortOut } from '../chain/mode-choice.js';
import { diagnose, type Diagnosis, errorFrom, FirstlightError, isError } from '../../contracts/diagnosis.js';
import type { Frame } from '../../contracts/pixels.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { BusFlag, BusFormat, ConnectorStatus, DisplayInfo, Link, Mode } from '../../contracts/video.js';
import type { Device } from '../devices/device.js';
import type { Edid } from '../../contracts/edid.js';
import type { ModeRequest } from '../../video/modes/request.js';
import { toModeRequest } from './arguments.js';
import type { Events } from './events.js';
import { type OutputJson, outputJson } from './json.js';
import { OutputRunner, type RunnerServices } from './output-runner.js';
import type { DeviceHandle, Output, OutputState } from './types.js';

export interface OutputServices extends RunnerServices {
  readonly events: Events;
  handleFor(device: Device): DeviceHandle;
  assertOpen(): void;
  activate(output: LiveOutput): void;
  switchOff(output: LiveOutput): void;
}

/** These leave an output incomplete; any other error makes it fail. */
const MISSING_PART = ['no-driver', 'driver-not-installed', 'waiting'];

// prettier-ignore
const FACTS: readonly (keyof Output)[] = [
  'id', 'state', 'problems', 'status', 'monitor', 'display', 'modes', 'refusedModes', 'mode', 'busFormat', 'busFlags', 'links',
];

const SEVERITY_RANK = { error: 0, warning: 1, note: 2 };

function blanked({ source }: OutputPlan): Diagnosis {
  return diagnose('blanked', 'the kernel sends no video, so the chain is powered down until it does', {
    node: source,
    severity: 'note',
    remedy: 'Wake the screen, or start a program that shows something.',
  });
}

/** What users see of an output, and their requests to it. */
export class LiveOutput implements Output {
  readonly #runner: OutputRunner;
  readonly #services: OutputServices;
  #announced = '';
  #unpaused: Promise<unknown> | undefined;

  constructor(plan: OutputPlan, services: OutputServices) {
    // So that `{ ...output }` is a snapshot of what it says.
    for (const name of FACTS)
      Object.defineProperty(this, name, {
        ...Object.getOwnPropertyDescriptor(LiveOutput.prototype, name),
        enumerable: true,
      });
    this.#services = services;
    this.#runner = new OutputRunner(plan, services, {
      passed: () => this.announceChange(),
      hotplug: () => services.events.emit('hotplug', this),
    });
  }

  get runner(): OutputRunner {
    return this.#runner;
  }

  get id(): string {
    return this.plan.id;
  }

  get plan(): OutputPlan {
    return this.runner.plan;
  }

  get state(): OutputState {
    const { pipe, intent, isPaused } = this.runner;
    if (pipe?.setup) return 'on';
    const errors = this.problems.filter(isError);
    if (errors.length > 0)
      return errors.every(({ code }) => MISSING_PART.includes(code)) ? 'incomplete' : 'failed';
    if (intent === 'standby') return 'standby';
    if (intent === 'unused') return 'off';
    if (!pipe) return 'incomplete';
    if (this.#services.isSuspended()) return 'suspended';
    return intent === 'on' && !isPaused && this.status === 'disconnected' ? 'disconnected' : 'off';
  }

  get problems(): Diagnosis[] {
    const { failure, lateRefusal, pipe, requirements } = this.runner;
    const { devices, failures, waits } = this.#services.devices.survey(requirements);
    const planned = this.plan.problems;
    const all = [
      ...(failure ? [failure] : []),
      ...planned,
      // A hook that timed out is both the output's failure and the device's.
      ...failures.filter(({ code, node }) => code !== failure?.code || node !== failure.node),
      ...(planned.some(isError) ? [] : waits),
      ...devices.flatMap(({ warnings }) => warnings.all),
      ...(pipe?.connector.warnings ?? []),
      ...(lateRefusal ? [lateRefusal] : []),
      ...(this.runner.isBlanked ? [blanked(this.plan)] : []),
    ];
    return all.sort((a, b) => SEVERITY_RANK[a.severity ?? 'error'] - SEVERITY_RANK[b.severity ?? 'error']);
  }

  get status(): ConnectorStatus {
    return this.runner.pipe?.connector.status ?? 'unknown';
  }

  get monitor(): Edid | undefined {
    return this.runner.pipe?.connector.monitor;
  }

  get display(): DisplayInfo | undefined {
    return this.runner.pipe?.connector.chain.at(-1)?.driver.display;
  }

  get modes(): Mode[] {
    return this.sortModes().usable;
  }

  get refusedModes(): RefusedMode[] {
    return this.sortModes().refused;
  }

  get mode(): Mode | undefined {
    return this.runner.pipe?.setup?.mode;
  }

  get busFormat(): BusFormat | undefined {
    return this.runner.pipe?.setup?.link.format;
  }

  get busFlags(): readonly BusFlag[] {
    return this.runner.pipe?.setup?.link.flags ?? [];
  }

  get links(): Link[] {
    return this.runner.pipe?.setup?.states.map(({ input }) => input) ?? [];
  }

  get dimmer(): DeviceHandle | undefined {
    // From the display back, each element before what it depends on: the panel, then its backlight.
    const device = this.runner.requirements
      .reverse()
      .flatMap((element) => this.#services.devices.survey([element]).devices)
      .find(({ state, driver }) => state === 'ready' && driver.controls?.brightness);
    return device && this.#services.handleFor(device);
  }

  async on(): Promise<void> {
    this.#services.assertOpen();
    this.restartFaultyDrivers();
    this.#services.activate(this);
    await this.finish();
  }

  async off(): Promise<void> {
    this.#services.assertOpen();
    if (this.runner.intent !== 'on') return;
    this.#services.switchOff(this);
    const before = this.runner.failure;
    await this.runner.kick();
    if (this.runner.failure && this.runner.failure !== before) throw errorFrom(this.runner.failure);
  }

  async setMode(request?: ModeRequest | Mode | string): Promise<void> {
    this.#services.assertOpen();
    await this.runner.requestMode(toModeRequest(request));
    await this.finish();
  }

  async show(frame: Frame): Promise<void> {
    this.#services.assertOpen();
    if (this.plan.chain.at(-1)?.device?.provides?.includes('pixels')) return this.runner.show(frame);
    throw new FirstlightError('no-pixels', `${this.id} gets its picture from the SoC's display controller`, {
      node: this.plan.sink,
      remedy: "Draw on it through the kernel's display device, as a compositor does.",
    });
  }

  repaint(): Promise<void> {
    return this.runner.repaint();
  }

  refresh(): Promise<void> {
    return this.runner.refresh();
  }

  /** A driver that has reported an error of its own, such as a failed plug, gets a fresh start. */
  restartFaultyDrivers(): void {
    const { devices } = this.#services.devices.survey(this.runner.requirements);
    for (const device of this.state === 'failed' ? devices : [])
      if (device.warnings.all.some(isError)) void device.stop();
  }

  toJSON(): OutputJson {
    return outputJson(this);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): OutputJson {
    return this.toJSON();
  }

  async pause(): Promise<() => Promise<void>> {
    let endPause: () => void;
    this.#unpaused = Promise.all([this.#unpaused, new Promise<void>((resolve) => (endPause = resolve))]);
    const resume = this.runner.pause();
    await this.runner.kick();
    return () => {
      resume();
      endPause();
      // New firmware may mend what had failed.
      this.runner.retry();
      return this.runner.kick();
    };
  }

  private async finish(): Promise<void> {
    while (this.runner.isPaused) await this.#unpaused;
    await this.#services.devices.environment.activity.settled();
    const [error] = this.problems;
    if (error && isError(error) && this.state !== 'on') throw errorFrom(error);
  }

  private sortModes(): { usable: Mode[]; refused: RefusedMode[] } {
    const connector = this.runner.pipe?.connector;
    const isAlive = connector?.chain.every(({ device }) => !device.hooks.isRevoked);
    return connector && isAlive
      ? sortOut(connector.pipeline, connector.offer.modes)
      : { usable: [], refused: [] };
  }

  private announceChange(): void {
    const { events } = this.#services;
    if (this.runner.intent === 'unused') return;
    const summary = JSON.stringify([this.id, this.state, this.mode]);
    if (summary === this.#announced) return;
    this.#announced = summary;
    events.emit('output', this);
  }
}
