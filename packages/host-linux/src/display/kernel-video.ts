import type { ConnectorStatus, Mode, OutputPlan } from '@firstlight/core';
import { orUndefined } from '../machine/machine.js';
import { CableOverride } from './cable-override.js';
import { connectorOf, DRM_CLASS, hasVideo, isEnabled, type KernelConnector } from './connectors.js';
import type { Displays } from './displays.js';
import type { Scanout } from './scanout.js';
import { type VideoState, VideoWatch } from './video-watch.js';

/** One output's video, which we, the kernel's console and a compositor may each start and stop. */
export class KernelVideo {
  readonly #displays: Displays;
  readonly #output: OutputPlan;
  readonly #watch: VideoWatch;
  readonly #override: CableOverride;
  #connector: KernelConnector | undefined;
  #lastListing: string | undefined;
  #cable: ConnectorStatus | undefined;
  #mode: Mode | undefined;

  constructor(displays: Displays, output: OutputPlan) {
    this.#displays = displays;
    this.#output = output;
    this.#watch = new VideoWatch(displays.clock, () => this.#look());
    this.#override = new CableOverride(displays.machine);
    this.#connector = connectorOf(displays.machine, output);
  }

  get connector(): KernelConnector | undefined {
    return this.#connector;
  }

  watch(announce: (isRunning: boolean) => void): void {
    this.#watch.listen(announce);
  }

  /** For a socket that only the chain can sense. */
  passOnCable(status: ConnectorStatus): void {
    if (status === this.#cable) return;
    this.#cable = status;
    if (this.#connector) this.#override.set(this.#connector, status);
    else this.#find();
  }

  /** The console may be sending video, and the chain expects none while it powers up. */
  prepare(mode: Mode): void {
    this.#mode = mode;
    const connector = this.#connector ?? this.#find();
    if (!connector || this.#scanout?.stop()) return;
    if (!hasVideo(this.#displays.machine, connector)) this.#watch.setGone(true);
  }

  start(): void {
    if (this.#mode && !this.#watch.isGone) this.#scanout?.start(this.#mode);
    this.#watch.setStarted(true);
  }

  stop(): void {
    this.#watch.setStarted(false);
    // Whoever has blanked it keeps its mode, so as to unblank it.
    if (!this.#watch.isGone) this.#scanout?.stop();
  }

  close(): void {
    this.#watch.close();
    this.#override.end();
  }

  get #scanout(): Scanout | undefined {
    return this.#connector && this.#displays.scanoutOf(this.#connector);
  }

  /** The display device may appear long after `up` has started. */
  #find(): KernelConnector | undefined {
    const connector = (this.#connector = connectorOf(this.#displays.machine, this.#output));
    this.#watch.setSeeking(!connector && this.#cable === 'disconnected');
    if (connector && this.#cable) this.#override.set(connector, this.#cable);
    return connector;
  }

  #look(): VideoState {
    const { machine } = this.#displays;
    const connector = this.#connector;
    if (connector) {
      if (orUndefined(() => this.#scanout?.isAbandoned(() => isEnabled(machine, connector))))
        return 'abandoned';
      return hasVideo(machine, connector) ? 'running' : 'stopped';
    }
    // The search reads many files, so it is repeated only when a connector has come or gone.
    const listing = machine.list(DRM_CLASS).join();
    if (listing === this.#lastListing) return 'running';
    this.#lastListing = listing;
    return orUndefined(() => this.#find()) ? 'new' : 'running';
  }
}
