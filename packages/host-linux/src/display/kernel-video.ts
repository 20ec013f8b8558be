import type { ConnectorStatus, Mode, OutputPlan } from '@firstlight/core';
import { CableOverride } from './cable-override.js';
import { connectorOf, DRM_CLASS, type KernelConnector } from './connectors.js';
import type { Displays } from './displays.js';
import { PowerState } from './power-state.js';
import type { Scanout } from './scanout.js';
import { type VideoState, VideoWatch } from './video-watch.js';

interface KernelSide {
  readonly connector: KernelConnector;
  readonly scanout: Scanout;
  readonly power: PowerState;
}

/** One output's video, which we, the kernel's console and a compositor may each start and stop. */
export class KernelVideo {
  readonly #displays: Displays;
  readonly #output: OutputPlan;
  readonly #watch: VideoWatch;
  readonly #override: CableOverride;
  /** Absent until the display device appears, which may be long after `up` has started. */
  #kernel: KernelSide | undefined;
  #lastListing: string | undefined;
  #cable: ConnectorStatus | undefined;
  #mode: Mode | undefined;

  constructor(displays: Displays, output: OutputPlan) {
    this.#displays = displays;
    this.#output = output;
    this.#watch = new VideoWatch(displays.clock, () => this.look());
    this.#override = new CableOverride(displays.machine);
    this.#kernel = this.#find();
  }

  get connector(): KernelConnector | undefined {
    return this.#kernel?.connector;
  }

  watch(announce: (isRunning: boolean) => void): void {
    this.#watch.listen(announce);
  }

  /** For a socket that only the chain can sense. */
  async passOnCable(status: ConnectorStatus): Promise<void> {
    if (status === this.#cable) return;
    this.#cable = status;
    await this.#catchUp();
  }

  /** The console may be sending video, and the chain expects none while it powers up. */
  async prepare(mode: Mode): Promise<void> {
    this.#mode = mode;
    if (!this.#kernel) await this.#catchUp();
    if (!this.#kernel || (await this.#kernel.scanout.stop())) return;
    if (this.#kernel.power.read() !== 'on') this.#watch.setGone(true);
  }

  async start(): Promise<void> {
    if (this.#mode && !this.#watch.isGone) await this.#kernel?.scanout.start(this.#mode);
    this.#watch.setStarted(true);
  }

  async stop(): Promise<void> {
    this.#watch.setStarted(false);
    // Whoever has blanked it keeps its mode, so as to unblank it.
    if (!this.#watch.isGone) await this.#kernel?.scanout.stop();
  }

  async close(): Promise<void> {
    this.#watch.close();
    this.#kernel?.power.close();
    await this.#override.end();
  }

  /** Never rejects: a device that fails us is explained when a pass next needs it. */
  async look(): Promise<VideoState> {
    if (this.#kernel) {
      const power = this.#kernel.power.read();
      if (await this.#kernel.scanout.isAbandoned(power !== 'disabled').catch(() => false)) return 'abandoned';
      return power === 'on' ? 'running' : 'stopped';
    }
    // The search reads many files, so it is repeated only when a connector has come or gone.
    const listing = this.#displays.machine.list(DRM_CLASS).join();
    if (listing === this.#lastListing) return 'running';
    this.#lastListing = listing;
    await this.#catchUp().catch(() => undefined);
    return this.connector ? 'new' : 'running';
  }

  #find(): KernelSide | undefined {
    const { machine } = this.#displays;
    const connector = connectorOf(machine, this.#output);
    return (
      connector && {
        connector,
        scanout: this.#displays.scanoutOf(connector),
        power: new PowerState(machine, connector),
      }
    );
  }

  /** Looks for the connector if it is still missing, and tells it of the cable. */
  async #catchUp(): Promise<void> {
    this.#kernel ??= this.#find();
    this.#watch.setSeeking(!this.#kernel && this.#cable === 'disconnected');
    if (this.#kernel && this.#cable) await this.#override.set(this.#kernel.connector, this.#cable);
  }
}
