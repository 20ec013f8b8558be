import type { HostClock } from '@firstlight/core/host';

/** The kernel announces no blanking, so it is polled. A panel is without video for at most this long. */
export const VIDEO_POLL_US = 250_000;
/** One program may be handing the display to the next, which must not find us in its way. */
const POLLS_UNTIL_ABANDONED = 2;

/**
 * "abandoned": there is no picture, and nobody but us will bring one. "new": the kernel's connector has only just
 * appeared, so the chain came up without video.
 */
export type VideoState = 'running' | 'stopped' | 'abandoned' | 'new';

/** Follows what others do to an output's video, from its start until it has been stopped by us. */
export class VideoWatch {
  readonly #clock: HostClock;
  readonly #look: () => Promise<VideoState>;
  #announce: ((isRunning: boolean) => void) | undefined;
  #cancelPoll: (() => void) | undefined;
  #isStarted = false;
  #isGone = false;
  #isSeeking = false;
  #needsRestart = false;
  #abandonedPolls = 0;
  /** Moves on with every change, which outdates a look that is under way. */
  #epoch = 0;

  /** `look` never rejects. */
  constructor(clock: HostClock, look: () => Promise<VideoState>) {
    this.#clock = clock;
    this.#look = look;
  }

  /** Whether somebody else has stopped the video, and so is the one to start it again. */
  get isGone(): boolean {
    return this.#isGone;
  }

  listen(announce: (isRunning: boolean) => void): void {
    this.#announce = announce;
  }

  /** Whether the chain is between the source's start and its stop. */
  setStarted(isStarted: boolean): void {
    this.#isStarted = isStarted;
    this.#schedule();
  }

  /** Whether to keep looking although the chain is down, because the kernel's connector is awaited. */
  setSeeking(isSeeking: boolean): void {
    this.#isSeeking = isSeeking;
    // Otherwise the look that has found it may be under way, and the polls end after that.
    if (isSeeking && !this.#cancelPoll) this.#schedule();
  }

  setGone(isGone: boolean): void {
    if (isGone === this.#isGone || !this.#announce) return;
    this.#isGone = isGone;
    this.#schedule();
    this.#announce(!isGone);
  }

  close(): void {
    this.#announce = undefined;
    this.#schedule();
  }

  #schedule(): void {
    this.#epoch++;
    this.#cancelPoll?.();
    const isNeeded = this.#announce !== undefined && (this.#isStarted || this.#isGone || this.#isSeeking);
    this.#cancelPoll = isNeeded ? this.#clock.schedule(VIDEO_POLL_US, () => void this.#poll()) : undefined;
  }

  async #poll(): Promise<void> {
    const epoch = this.#epoch;
    const state = await this.#look();
    if (epoch !== this.#epoch) return;
    this.#schedule();
    if (!this.#isStarted && !this.#isGone) return;
    this.#abandonedPolls = state === 'abandoned' ? this.#abandonedPolls + 1 : 0;
    this.#needsRestart ||= state === 'new';
    if (!this.#isGone) {
      this.setGone(state !== 'running');
      return;
    }
    // A chain that has lost its video goes all the way down before it comes up again.
    if (this.#isStarted) return;
    if (state === 'running' || this.#needsRestart || this.#abandonedPolls >= POLLS_UNTIL_ABANDONED) {
      this.#needsRestart = false;
      this.#abandonedPolls = 0;
      this.setGone(false);
    }
  }
}
