import {
  badProperty,
  type BusFormat,
  carryOn,
  type Clock,
  type Control,
  type Driver,
  type DriverOptions,
  type DtNode,
  errorCode,
  FirstlightError,
  type Gpio,
  hex,
  inject,
  injectable,
  type Log,
  Need,
  type Nvmem,
  type OverlayHandle,
  type Overlays,
  type Tasks,
} from '@firstlight/core';
import { Insertion } from './insertion.js';
import { HOW_TO_CONFIGURE, readSettings, type Settings } from './options.js';
import { Presence } from './presence.js';

/** How often a line that cannot interrupt is read while an add-on is being set up. */
const SAMPLE_MS = 5;

const NO_OVERLAYS = 'no overlay is configured for its add-ons';

/** "failed" and "ejected" last until the add-on is pulled, or is plugged by the control. */
type State = 'empty' | 'plugging' | 'plugged' | 'failed' | 'ejected';

function asFailure(error: unknown): FirstlightError {
  if (errorCode(error) === 'unknown-addon') return error as FirstlightError;
  const { message, diagnosis } = error as Error & Partial<FirstlightError>;
  const { file, line, node } = diagnosis ?? {};
  const isOfAnOverlay = file !== undefined && node === undefined;
  const remedy =
    diagnosis?.remedy ??
    (isOfAnOverlay
      ? 'Correct the overlay, or its name in the configuration; then run "firstlight ctl on".'
      : 'Check that the add-on is seated, then plug it again.');
  return new FirstlightError('addon-failed', `the add-on cannot be used: ${message}`, { file, line, remedy });
}

/**
 * A connector whose add-on is described by overlays. For video it is only wires. Every sequence is a task, a hook or
 * a control, so core runs them one at a time.
 */
@injectable()
export class AddonConnector implements Driver {
  readonly controls: Record<string, Control> = {
    plugged: {
      kind: 'switch',
      description: 'Set the add-on up, or power it down so that it can be pulled',
      get: () => this.state === 'plugged',
      set: (isWanted) => (isWanted ? this.plugOnRequest() : this.eject()),
    },
  };

  private readonly settings: Settings;
  private readonly presence: Presence;
  private readonly applied: OverlayHandle[] = [];
  private insertion = new Insertion();
  private state: State = 'empty';
  private modelId: number | undefined;
  private failure: FirstlightError | undefined;
  private isInReset = true;
  private isPolling = false;
  private isSuspended = false;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.options) options: DriverOptions,
    @inject(Need.optionalGpio('plugged')) private readonly plugged: Gpio,
    @inject(Need.optionalGpio('powergood')) powergood: Gpio,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.overlays) private readonly overlays: Overlays,
    @inject(Need.nvmem) private readonly cells: Nvmem,
    @inject(Need.tasks) private readonly tasks: Tasks,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    this.settings = readSettings(node, options);
    this.presence = new Presence([plugged, powergood], () => this.onEdge());
    if (this.settings.baseOverlay === undefined)
      log.warn('addon-not-configured', NO_OVERLAYS, { remedy: HOW_TO_CONFIGURE });
  }

  async probe(): Promise<void> {
    const { tasks, presence } = this;
    tasks.signal.addEventListener('abort', () => this.insertion.end());
    await this.reset.output(1);
    await presence.start();
    if (await presence.read()) this.queuePlug();
    if (presence.needsPolling) this.startPolling();
  }

  remove(): Promise<void> {
    return this.unplug('empty');
  }

  /** The buses may be unusable from here until `resume`, so a plug waits for that. */
  suspend(): void {
    this.isSuspended = true;
  }

  /** A machine that sleeps sees no edges. Another add-on must not be lit as the one before it. */
  async resume(): Promise<void> {
    this.isSuspended = false;
    const isSameAddon = async (): Promise<boolean> =>
      (await this.presence.read()) &&
      (this.state !== 'plugged' || !this.settings.models || (await this.readId()) === this.modelId);
    // If the fault lasts, the plug that follows reports it.
    const isSame = await isSameAddon().catch(() => false);
    this.queuePlug();
    if (!isSame) await this.unplug('empty');
  }

  inputFormats(output: BusFormat): BusFormat[] {
    return [output];
  }

  status(): Record<string, string | number | null> {
    return { state: this.state, id: this.modelId ?? null, reason: this.failure?.message ?? null };
  }

  /** Any edge counts as a removal: by the time that the level is known, the next add-on may be in. */
  private onEdge(): void {
    if (this.insertion.hasEnded) return;
    this.insertion.end();
    this.tasks.start('unplug', () => {
      this.insertion = new Insertion();
      this.queuePlug();
      return this.unplug('empty');
    });
  }

  private queuePlug(): void {
    if (!this.plugged.present) return;
    this.tasks.start('plug', async () => {
      if (this.state === 'empty' && !this.isSuspended) await this.plug();
    });
  }

  private startPolling(): void {
    if (this.isPolling) return;
    this.isPolling = true;
    this.tasks.repeat('poll', this.settings.pollMs, async () => {
      if (!this.isSuspended && (await this.sense()) && this.state === 'empty') this.queuePlug();
    });
  }

  /** Lines that cannot be read say nothing of the add-on, so they are only warned of and tried again. */
  private async sense(): Promise<boolean> {
    try {
      const isPresent = await this.presence.read();
      this.log.withdraw('presence-unreadable');
      return isPresent;
    } catch (error) {
      this.log.warn('presence-unreadable', `its presence line cannot be read: ${(error as Error).message}`);
      this.startPolling();
      return false;
    }
  }

  private async plugOnRequest(): Promise<void> {
    if (this.isSuspended)
      throw new FirstlightError('busy', 'the board is suspended', { remedy: 'Resume it first.' });
    if (this.state !== 'plugged') await this.plug();
    if (this.failure) throw this.failure;
    if (this.state === 'plugged') return;
    throw new FirstlightError('no-addon', 'its lines say that no add-on is there', {
      remedy: 'Check that the add-on is seated and has power.',
    });
  }

  private async eject(): Promise<void> {
    if (this.state !== 'empty') await this.unplug('ejected');
  }

  /** Ends as "plugged", "failed" or "empty"; or, if the add-on is pulled, leaves all to the unplug that is queued. */
  private async plug(): Promise<void> {
    const { insertion } = this;
    this.enter('empty');
    try {
      if (!(await this.sense())) return;
      await this.wait(this.settings.debounceMs);
      this.enter('plugging');
      await this.setUp();
      this.state = 'plugged';
    } catch (error) {
      // "gone" is the board closing.
      if (insertion.hasEnded || errorCode(error) === 'gone') return;
      const { modelId } = this;
      await carryOn(
        () => this.unplug('plugging'),
        () => this.fail(asFailure(error), modelId),
      );
    }
  }

  private async setUp(): Promise<void> {
    const { baseOverlay, models, resetMs, settleMs } = this.settings;
    if (baseOverlay === undefined)
      throw new FirstlightError('addon-not-configured', NO_OVERLAYS, { remedy: HOW_TO_CONFIGURE });
    await this.holdReset();
    await this.wait(resetMs);
    this.isInReset = false;
    await this.reset.set(0);
    await this.wait(settleMs);
    this.applied.push(await this.overlays.apply(baseOverlay));
    if (!models) return;

    // A read fails when the add-on is pulled, so polled lines get their say before that counts as a fault.
    const id = await this.readId().finally(() => this.wait(0));
    this.modelId = id;
    const file = models.get(id);
    if (file === undefined) {
      throw new FirstlightError('unknown-addon', `the add-on has the unknown model ID ${id} (${hex(id)})`, {
        expected: [...models.keys()].join(', '),
        seen: String(id),
        remedy: `Add "${id}" and its overlay to the connector's "models" in firstlight.config.json.`,
      });
    }
    this.applied.push(await this.overlays.apply(file));
  }

  private async readId(): Promise<number> {
    const [id, ...more] = await this.insertion.during(() => this.cells.readCell('id'));
    if (id !== undefined && more.length === 0) return id;
    const length = id === undefined ? 0 : more.length + 1;
    throw badProperty(this.node, 'nvmem-cells', 'a cell of 1 byte', `a cell of ${length} bytes`);
  }

  /** Throws if the add-on is pulled meanwhile. Polls are queued behind the plug, so it reads their lines itself. */
  private async wait(ms: number): Promise<void> {
    const { insertion, presence, clock } = this;
    let leftMs = ms;
    do {
      const stepMs = presence.needsPolling ? Math.min(leftMs, SAMPLE_MS) : leftMs;
      await insertion.during(() => clock.delayMs(stepMs));
      if (presence.needsPolling) await presence.read();
      insertion.assertLasting();
      leftMs -= stepMs;
    } while (leftMs > 0);
  }

  private unplug(next: State): Promise<void> {
    this.enter(next);
    const removals = this.applied.splice(0).map((overlay) => () => overlay.remove());
    return carryOn(...removals.reverse(), () => this.holdReset());
  }

  private async holdReset(): Promise<void> {
    if (!this.isInReset) await this.reset.set(1);
    this.isInReset = true;
  }

  private enter(state: State): void {
    if (this.failure) this.log.withdraw(this.failure.code);
    this.failure = this.modelId = undefined;
    this.state = state;
  }

  private fail(failure: FirstlightError, modelId: number | undefined): void {
    this.state = 'failed';
    this.modelId = modelId;
    this.failure = failure;
    this.log.warn(failure.code, failure.message, { ...failure.diagnosis, severity: 'error' });
  }
}
