import { Attachment } from '../chain/attachment.js';
import type { CableTiming } from '../chain/cable-watch.js';
import type { Setup } from '../chain/check.js';
import { asAdjusted, isSetup } from '../chain/mode-choice.js';
import { Screen } from '../chain/screen.js';
import type { Frame } from '../../contracts/pixels.js';
import { Pipe } from '../chain/pipe.js';
import { type Diagnosis, diagnosisOf, errorFrom, isError } from '../../contracts/diagnosis.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { Device } from '../devices/device.js';
import type { Requirement } from '../handles/environment.js';
import { type DeviceManager, elementAt } from '../devices/manager.js';
import type { ModeRequest } from '../../video/modes/request.js';
import { sameTiming } from '../../video/modes/timing.js';
import { Mutex } from '../../async/mutex.js';
import { ModeWish } from './mode-wish.js';

/** "standby" keeps the chips' pins in their off state; "unused" leaves them alone. */
export type Intent = 'on' | 'off' | 'standby' | 'unused';

export interface RunnerServices {
  readonly devices: DeviceManager;
  readonly timing: CableTiming;
  isSuspended(): boolean;
}

export interface RunnerListener {
  /** After every pass, whether or not anything has changed. */
  passed(): void;
  hotplug(): void;
}

/**
 * Brings one output from what it is to what it should be. Everything that can change either only sets a field
 * and calls `kick`; the passes that follow run one at a time, and are the only code that moves the chain.
 */
export class OutputRunner {
  private currentIntent: Intent = 'unused';
  private alternatives: readonly OutputRunner[] = [];
  private currentPipe: Pipe | undefined;
  private currentFailure: Diagnosis | undefined;
  private pauses = 0;
  private lastLitUs = 0;
  private readonly screen = new Screen((error) => {
    this.fail(error);
    void this.kick();
  });
  private readonly wish: ModeWish;
  private readonly attachment: Attachment;
  private readonly queue = new Mutex();
  private pending: Promise<void> | undefined;
  private isClosed = false;
  private needsDevices = true;
  private needsRefresh = false;
  private needsOffer = false;

  constructor(
    private currentPlan: OutputPlan,
    private readonly services: RunnerServices,
    private readonly listener: RunnerListener,
  ) {
    this.wish = new ModeWish((warning) => services.devices.environment.report(warning));
    this.attachment = new Attachment(services.devices.registry, () => void this.kick());
    this.attachment.follow(currentPlan.chain);
  }

  get plan(): OutputPlan {
    return this.currentPlan;
  }

  get intent(): Intent {
    return this.isClosed ? 'unused' : this.currentIntent;
  }

  /** Among alternatives, only the active one is attached. */
  get isActive(): boolean {
    return this.intent === 'on' || this.intent === 'off';
  }

  get pipe(): Pipe | undefined {
    return this.currentPipe;
  }

  /** Keeps the output dark until it is switched on again, or its chain or monitor changes. */
  get failure(): Diagnosis | undefined {
    return this.currentFailure;
  }

  get lateRefusal(): Diagnosis | undefined {
    return this.wish.lateRefusal;
  }

  /** The picture is wanted, and only its source keeps it away. */
  get isBlanked(): boolean {
    return this.wantsPicture() && this.pipe?.demand.stage !== 'enabled';
  }

  get isPaused(): boolean {
    return this.pauses > 0;
  }

  /** When its last power-up ended; 0 before the first. */
  get litAtUs(): number {
    return this.lastLitUs;
  }

  /** The plan already says which elements lack a driver. */
  get requirements(): Requirement[] {
    return this.plan.chain.flatMap((element) => (element.package ? elementAt(element.node) : []));
  }

  /** Resolves when a pass that started after this call has ended. */
  kick(): Promise<void> {
    if (!this.pending) {
      this.pending = this.queue.run(() => {
        this.pending = undefined;
        return this.pass();
      });
      this.services.devices.environment.activity.track(this.pending);
    }
    return this.pending;
  }

  /** For `OutputSet` alone, which sees the alternatives. */
  intend(intent: Intent): void {
    this.currentIntent = intent;
  }

  rival(alternatives: readonly OutputRunner[]): void {
    this.alternatives = alternatives;
  }

  replan(plan: OutputPlan): void {
    const isSameChain =
      plan.chain.length === this.plan.chain.length &&
      plan.chain.every(({ node }, i) => node === this.plan.chain[i]?.node);
    if (!isSameChain) {
      this.currentFailure = undefined;
      this.wish.insist(undefined);
    }
    this.currentPlan = plan;
    this.attachment.follow(plan.chain);
    this.needsDevices = true;
  }

  /** A device has ended, or may be started again. A standby output does not take back what it was made to give up. */
  devicesChanged(): void {
    this.needsDevices ||= this.intent !== 'standby';
    void this.kick();
  }

  retry(): void {
    this.currentFailure = undefined;
    this.services.devices.forgetFailures(this.requirements);
    this.needsDevices = true;
  }

  refresh(): Promise<void> {
    this.needsRefresh = true;
    return this.kick();
  }

  /** Keeps it dark, and its cable unasked, until the function returned is called. */
  pause(): () => void {
    this.pauses++;
    return () => {
      this.pauses--;
    };
  }

  /** Fails the output if the mode cannot be shown. */
  insistOn(request: ModeRequest | undefined): void {
    this.wish.insist(request);
    this.needsOffer = true;
  }

  /** Throws a refusal, with nothing changed. */
  async requestMode(request: ModeRequest | undefined): Promise<void> {
    await this.queue.run(() => {
      this.wish.ask(request, this.pipe?.connector);
      this.currentFailure = undefined;
      this.needsOffer = true;
    });
    await this.kick();
  }

  show(frame: Frame): Promise<void> {
    return this.screen.show(frame);
  }

  /** Follows a display with a frame memory whose settings have changed. It stays lit, also in another size. */
  async repaint(): Promise<void> {
    await this.queue.run(async () => {
      const { pipe } = this;
      if (!pipe?.connector.hasDisplay) return;
      await pipe.connector.relist();
      this.wish.insist(undefined);
      const setup = this.wish.setupFor(pipe.connector);
      if (pipe.prepared && isSetup(setup)) pipe.prepared = setup;
    });
    await this.screen.repaint();
    await this.kick();
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.attachment.follow([]);
    return this.kick();
  }

  private get isWhole(): boolean {
    return this.isActive && this.plan.sink !== undefined && this.attachment.isWhole;
  }

  private readonly wantsPicture = (): boolean =>
    this.intent === 'on' &&
    this.isWhole &&
    !this.failure &&
    !this.isPaused &&
    !this.services.isSuspended() &&
    this.pipe?.connector.hasDisplay === true;

  private readonly fail = (error: unknown): void => {
    const problem = diagnosisOf(error, this.plan.source);
    // The chips of an add-on are gone before their drivers hear of it.
    const isUnplugged = this.attachment.elements.some(({ node }) => !node.attached);
    if (!isUnplugged) this.currentFailure ??= problem;
    this.services.devices.environment.report(isUnplugged ? { ...problem, severity: 'note' } : problem);
  };

  private async pass(): Promise<void> {
    await this.shrink();
    if (this.intent !== 'unused' && !this.services.isSuspended()) await this.grow().catch(this.fail);
    await this.matchPicture().catch(this.fail);
    const { devices } = this.services;
    if (this.failure) await devices.endLingering(devices.survey(this.requirements).devices);
    this.listener.passed();
  }

  /** Takes down what rests on something that is going. The part nearer the source stays attached. */
  private async shrink(): Promise<void> {
    const wasAttached = this.attachment.elements.length > 0;
    if (!this.isWhole) await this.closePipe();
    const keep = this.isActive ? this.attachment.soundLength : 0;
    if (keep < this.attachment.elements.length) {
      await this.closePipe();
      await this.attachment.cutTo(keep, this.fail);
    }
    this.attachment.releaseUnused();
    if (wasAttached && !this.isActive) for (const alternative of this.alternatives) void alternative.kick();
  }

  private async grow(): Promise<void> {
    // A fault that an overlay brings next to a running output does not stop it.
    if (!this.pipe && this.plan.problems.some(isError)) return;
    if (this.isActive && this.alternatives.some(({ attachment }) => attachment.elements.length > 0)) return;
    if (this.needsDevices) {
      this.needsDevices = false;
      await this.services.devices.ensure(this.requirements, (holder) => this.contest(holder));
    }
    if (!this.isActive) return;
    if (!this.pipe && !this.failure) {
      await this.attachment.extend();
      if (this.isWhole) await this.openPipe();
    }
    if (!this.pipe || !this.isWhole || this.isPaused) return;
    await this.refreshIfDue(this.pipe);
    await this.offerIfDue(this.pipe);
  }

  /** Alternatives may share a line, which goes to the active one. */
  private contest(holder: Device): 'evict' | 'yield' | 'fail' {
    if (!this.isActive) return 'yield';
    const uses = (runner: OutputRunner): boolean =>
      this.services.devices.survey(runner.requirements).devices.includes(holder);
    return !uses(this) && this.alternatives.some(uses) ? 'evict' : 'fail';
  }

  private async openPipe(): Promise<void> {
    const { environment } = this.services.devices;
    const { plan } = this;
    const chain = [...this.attachment.elements];
    this.currentPipe = new Pipe(
      environment,
      plan,
      await environment.host.openSource(plan),
      chain,
      this.screen,
    );
    try {
      await this.currentPipe.open(this.services.timing, {
        cableDue: () => void this.refresh(),
        demandChanged: (before) => {
          if (before.stage === 'off' && this.pipe?.demand.stage !== 'off') this.retry();
          return this.kick();
        },
      });
    } catch (error) {
      this.fail(error);
      await this.closePipe();
    }
  }

  private async closePipe(): Promise<void> {
    await this.pipe?.close(this.fail);
    this.currentPipe = undefined;
  }

  private async refreshIfDue({ connector }: Pipe): Promise<void> {
    const isFirst = connector.status === undefined;
    if (!this.needsRefresh && !(isFirst && !this.failure)) return;
    this.needsRefresh = false;
    try {
      if (!(await connector.refresh())) return;
    } catch (error) {
      if (isFirst) throw error;
      // One failed poll is no reason to take a picture away.
      this.services.devices.environment.report({ ...diagnosisOf(error), severity: 'warning' });
      return;
    }
    this.currentFailure = undefined;
    this.wish.reconsider();
    this.needsOffer = true;
    this.listener.hotplug();
  }

  private async offerIfDue(pipe: Pipe): Promise<void> {
    if (!this.needsOffer || this.failure || pipe.connector.status === undefined) return;
    await pipe.offer(() => this.wish.setupsFor(pipe.connector));
    this.needsOffer = false;
  }

  private async matchPicture(): Promise<void> {
    const { pipe } = this;
    if (!pipe) return;
    if (!this.wantsPicture()) return pipe.darken(this.fail);
    if (!pipe.prepared) this.wish.reconsider();
    // Also while the source holds the chain down, so that a mode which cannot be had is reported.
    const { connector, demand } = pipe;
    const setup = asAdjusted(connector.pipeline, this.wish.setupFor(connector, demand.mode), demand.adjusted);
    if (!isSetup(setup)) {
      this.fail(errorFrom(setup));
      return pipe.darken(this.fail);
    }
    if (pipe.prepared && !isSameSetup(pipe.prepared, setup)) await pipe.darken(this.fail);
    const wasLit = pipe.setup !== undefined;
    await pipe.follow(setup, this.wantsPicture, this.fail);
    if (!wasLit) this.lastLitUs = this.services.devices.environment.host.clock.nowUs();
  }
}

/** A chip may be set up differently for another monitor, even in the same mode. */
function isSameSetup(a: Setup, b: Setup): boolean {
  return sameTiming(a.mode, b.mode) && a.states[0]?.monitor === b.states[0]?.monitor;
}
