import type { HostClock } from '../../contracts/host.js';
import type { ConnectorStatus } from '../../contracts/video.js';
import type { Activity } from '../../async/activity.js';
import type { Connector } from './connector.js';

export interface CableTiming {
  readonly debounceUs: number;
  readonly pollIntervalUs: number;
}

/** Says when a connector should be asked again: once its edges have died down, or at each poll. */
export class CableWatch {
  private lastEdgeUs: number | undefined;
  private cancelPoll: (() => void) | undefined;
  private stopped = false;

  constructor(
    private readonly connector: Connector,
    private readonly services: {
      readonly clock: HostClock;
      readonly activity: Activity;
      readonly timing: CableTiming;
    },
    private readonly onDue: () => void,
  ) {
    const provider = connector.provider('hpd');
    provider?.cableListeners.add(this.onEdge);
    // Where an element only announces, as a DisplayPort socket does, the source may know later or better.
    if (!connector.provider('detect')) connector.source.watch?.(this.onEdge);
    if (connector.needsPolling) this.schedulePoll();
  }

  stop(): void {
    this.stopped = true;
    this.cancelPoll?.();
    this.connector.provider('hpd')?.cableListeners.delete(this.onEdge);
  }

  private readonly onEdge = (status: ConnectorStatus): void => {
    if (this.stopped) return;
    const isDebouncing = this.lastEdgeUs !== undefined;
    this.connector.announced = status;
    this.lastEdgeUs = this.services.clock.nowUs();
    if (!isDebouncing) this.services.activity.track(this.debounce());
  };

  private async debounce(): Promise<void> {
    const { clock, timing } = this.services;
    const leftUs = (): number =>
      this.stopped ? 0 : (this.lastEdgeUs ?? 0) + timing.debounceUs - clock.nowUs();
    while (leftUs() > 0) await clock.delayUs(leftUs());
    this.lastEdgeUs = undefined;
    if (!this.stopped) this.onDue();
  }

  private schedulePoll(): void {
    this.cancelPoll = this.services.clock.schedule(this.services.timing.pollIntervalUs, () => {
      this.schedulePoll();
      this.onDue();
    });
  }
}
