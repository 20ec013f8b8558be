import { Attachment } from '../chain/attachment.js';
import type { CableTiming } from '../chain/cable-watch.js';
import type { Setup } from '../chain/check.js';
import { chooseMode, isSetup } from '../chain/mode-choice.js';
import { Pipe } from '../chain/pipe.js';
import { type Diagnosis, diagnosisOf, errorFrom, isError } from '../../contracts/diagnosis.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { Device } from '../devices/device.js';
import type { Requirement } from '../handles/environment.js';
import { type DeviceManager, elementAt } from '../devices/manager.js';
import type { ModeRequest } from '../../video/modes/request.js';
import { sameTiming } from '../../video/modes/timing.js';
import { Mutex } from '../../async/mutex.js';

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
  intent: Intent = 'unused';
  alternatives: readonly OutputRunner[] = [];
  pipe: Pipe | undefined;
  /** Keeps the output dark until it is switched on again, or its chain or monitor changes. */
  failure: Diagnosis | undefined;
  pauses = 0;
  request: ModeRequest | undefined;
  /** Why a request that could not be checked when it came has been dropped since. */
  lateRefusal: Diagnosis | undefined;
  litAtUs: number | undefined;

  private readonly attachment: Attachment;
  private readonly queue = new Mutex();
  private pending: Promise<void> | undefined;
  private isClosed = false;
  private needsDevices = true;
  private needsRefresh = false;
  private needsMode = true;
  /** The EDID for which the request was met, so that another monitor can have its own mode. */
  private requestMetFor: string | undefined;
  private uncheckedRequest: ModeRequest | undefined;

  constructor(
    public plan: OutputPlan,
    private readonly services: RunnerServices,
    private readonly listener: RunnerListener,
  ) {
    this.attachment = new Attachment(services.devices.registry, () => void this.kick());
    this.attachment.follow(plan.chain);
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

  replan(plan: OutputPlan): void {
    const isSameChain =
      plan.chain.length === this.plan.chain.length &&
      plan.chain.every(({ node }, i) => node === this.plan.chain[i]?.node);
    if (!isSameChain) this.failure = this.request = this.lateRefusal = undefined;
    this.plan = plan;
    this.attachment.follow(plan.chain);
    this.needsDevices = true;
  }

  /** A device has ended, or may be started again. A standby output does not take back what it was made to give up. */
  devicesChanged(): void {
    this.needsDevices ||= this.intent !== 'standby';
    void this.kick();
  }

  retry(): void {
    this.failure = undefined;
    this.services.devices.forgetFailures(this.requirements);
    this.needsDevices = true;
  }

  refresh(): Promise<void> {
    this.needsRefresh = true;
    return this.kick();
  }

  /** Throws a refusal, with nothing changed. Without a display to ask, the request is checked once there is one. */
  async requestMode(request: ModeRequest | undefined): Promise<void> {
    await this.queue.run(() => {
      const connector = this.pipe?.connector;
      const canCheck = connector?.status !== undefined && connector.status !== 'disconnected';
      const outcome = canCheck ? chooseMode(connector.pipeline, connector.offer, request) : undefined;
      if (outcome && !isSetup(outcome)) throw errorFrom(outcome);
      this.request = request;
      this.uncheckedRequest = canCheck ? undefined : request;
      this.requestMetFor = this.failure = this.lateRefusal = undefined;
      this.needsMode = true;
    });
    await this.kick();
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.intent = 'unused';
    this.attachment.follow([]);
    return this.kick();
  }

  private get isActive(): boolean {
    return !this.isClosed && (this.intent === 'on' || this.intent === 'off');
  }

  private get isWhole(): boolean {
    return this.isActive && this.plan.sink !== undefined && this.attachment.isWhole;
  }

  private readonly wantsPicture = (): boolean =>
    this.intent === 'on' &&
    this.isWhole &&
    !this.failure &&
    this.pauses === 0 &&
    !this.services.isSuspended() &&
    this.pipe?.connector.status !== undefined &&
    this.pipe.connector.status !== 'disconnected';

  private readonly fail = (error: unknown): void => {
    const problem = diagnosisOf(error, this.plan.source);
    // The chips of an add-on are gone before their drivers hear of it.
    const isUnplugged = this.attachment.elements.some(({ node }) => !node.attached);
    if (!isUnplugged) this.failure ??= problem;
    this.services.devices.environment.report(isUnplugged ? { ...problem, severity: 'note' } : problem);
  };

  private async pass(): Promise<void> {
    await this.shrink();
    if (this.intent !== 'unused' && !this.isClosed && !this.services.isSuspended())
      await this.grow().catch(this.fail);
    await this.matchPicture().catch(this.fail);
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
    if (this.pipe && this.isWhole && this.pauses === 0) await this.refreshIfDue(this.pipe);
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
    this.pipe = new Pipe(environment, plan, await environment.host.openSource(plan), chain);
    try {
      await this.pipe.startSensing(this.services.timing, () => void this.refresh());
    } catch (error) {
      this.fail(error);
      await this.closePipe();
    }
  }

  private async closePipe(): Promise<void> {
    await this.pipe?.close(this.fail);
    this.pipe = undefined;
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
    this.failure = undefined;
    this.needsMode = true;
    this.listener.hotplug();
  }

  private async matchPicture(): Promise<void> {
    const { pipe } = this;
    if (!pipe) return;
    if (!this.wantsPicture()) return pipe.darken(this.fail);
    if (pipe.setup && !this.needsMode) return;
    this.needsMode = false;
    const setup = this.chooseSetup(pipe);
    if (!isSetup(setup)) {
      this.fail(errorFrom(setup));
      return pipe.darken(this.fail);
    }
    if (pipe.setup && isSameSetup(pipe.setup, setup)) return;
    await pipe.darken(this.fail);
    await pipe.light(setup, this.wantsPicture, this.fail);
    this.litAtUs = this.services.devices.environment.host.clock.nowUs();
  }

  private chooseSetup({ connector }: Pipe): Setup | Diagnosis {
    const monitor = connector.monitor?.bytes.join() ?? '';
    if ((this.requestMetFor ?? monitor) !== monitor) this.request = undefined;
    let setup = chooseMode(connector.pipeline, connector.offer, this.request);
    this.lateRefusal = undefined;
    if (!isSetup(setup) && this.request && this.request === this.uncheckedRequest) {
      this.lateRefusal = { ...setup, severity: 'warning' };
      this.services.devices.environment.report(this.lateRefusal);
      this.request = undefined;
      setup = chooseMode(connector.pipeline, connector.offer, undefined);
    }
    this.uncheckedRequest = undefined;
    this.requestMetFor = this.request && isSetup(setup) ? monitor : undefined;
    return setup;
  }
}

/** A chip may be set up differently for another monitor, even in the same mode. */
function isSameSetup(a: Setup, b: Setup): boolean {
  return sameTiming(a.mode, b.mode) && a.states[0]?.monitor === b.states[0]?.monitor;
}
