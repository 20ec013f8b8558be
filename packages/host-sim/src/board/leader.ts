import type { Mode } from '@firstlight/core';
import { type HostClock, type LedChain, sameTiming, type Sink } from '@firstlight/core/host';

/** Chooses what the kernel sends, as a compositor would. It need not be among `offered`; undefined is nothing. */
export type ModePicker = (offered: readonly Mode[], outputId: string) => Mode | undefined;

/** What a kernel that starts the sequence has switched on. */
export interface KernelState {
  /** From the start of pre-enable to the end of post-disable. */
  readonly isHostOn: boolean;
  /** What it sends, between pre-enable and post-disable. */
  readonly video: Mode | undefined;
}

/** A kernel calls its hooks from a thread of its own, and so never at once. */
const REACTION_US = 100;

/** The kernel's side of an output behind the link module: it takes the chain up and down, hook by hook. */
export class Leader implements KernelState {
  isHostOn = false;
  video: Mode | undefined;
  private offered: Mode | undefined;
  private running: Mode | undefined;
  private isInPreEnable = false;
  /** The chain has been sent down past the hooks, so the kernel has to go off and on. */
  private isOutOfStep = false;
  private isWorking = false;
  private isClosed = false;

  constructor(
    private readonly chain: LedChain,
    private readonly kernel: {
      readonly clock: HostClock;
      pick(offered: readonly Mode[]): Mode | undefined;
      isBlanked(): boolean;
      changed(): void;
    },
  ) {
    void chain.moveTo('off');
  }

  private get wanted(): Mode | undefined {
    return this.kernel.isBlanked() ? undefined : this.offered;
  }

  offer(sink: Sink): void {
    const modes = sink.status === 'disconnected' ? [] : sink.setups().map(({ mode }) => mode);
    this.offered = modes.length > 0 ? this.kernel.pick(modes) : undefined;
    this.reconsider();
  }

  /** Core is about to power the chips. They need the host as it is in pre-enable, which nothing else gives. */
  notePrepare(): void {
    if (this.isInPreEnable) return;
    this.isOutOfStep = true;
    void this.chain.moveTo('off');
    this.reconsider();
  }

  reconsider(): void {
    if (this.isWorking || this.isClosed) return;
    this.isWorking = true;
    this.chain.waitFor(this.work());
  }

  close(): void {
    this.isClosed = true;
  }

  private async work(): Promise<void> {
    await this.kernel.clock.delayUs(REACTION_US);
    while (!this.isClosed) {
      const { running, wanted } = this;
      if (running && (this.isOutOfStep || !wanted || !sameTiming(running, wanted)))
        await this.goDown(running);
      else if (wanted && !running) await this.goUp(wanted);
      else break;
    }
    this.isWorking = false;
  }

  private async goUp(mode: Mode): Promise<void> {
    this.running = mode;
    this.isOutOfStep = false;
    this.isInPreEnable = true;
    this.set({ isHostOn: true, video: undefined });
    await this.chain.moveTo('prepared', mode);
    this.isInPreEnable = false;
    this.set({ isHostOn: true, video: mode });
    await this.chain.moveTo('enabled', mode);
  }

  private async goDown(mode: Mode): Promise<void> {
    if (!this.isOutOfStep) await this.chain.moveTo('prepared', mode);
    this.set({ isHostOn: true, video: undefined });
    await this.chain.moveTo('off');
    this.set({ isHostOn: false, video: undefined });
    this.running = undefined;
  }

  private set(state: KernelState): void {
    Object.assign(this, state);
    if (!this.isClosed) this.kernel.changed();
  }
}
