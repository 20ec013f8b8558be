import { type DtNode, endpointOf, type OutputPlan } from '@firstlight/core';
import type { ChipModel, VideoSignal } from '../contracts/model.js';
import type { Monitor } from './monitor.js';

/** A chip, as far as video is concerned. */
export interface PathMember {
  readonly model: ChipModel;
  readonly isPresent: boolean;
  /** The signal at its input may have changed. */
  inputChanged(): void;
}

/** What the SoC is doing for one output. It outlives changes of the plan. */
export interface SourceState {
  isPrepared: boolean;
  signal: VideoSignal | undefined;
  /** For a source that starts the sequence: the kernel has its DSI host on. */
  isHostOn?: boolean;
  isBlanked: boolean;
  /** Set by the open source. */
  onBlanking?: () => void;
  /** A blanking has taken the video from chips that are still on their way down. */
  wasCutOff?: boolean;
}

/** The wires of one output, from the source through each chip's model. */
export class VideoPath {
  /** The signal at the input of each element. */
  readonly inputs: (VideoSignal | undefined)[] = [];
  private readonly ports: number[];

  constructor(
    readonly plan: OutputPlan,
    readonly source: SourceState,
    readonly monitor: Monitor | undefined,
    private readonly memberAt: (node: DtNode) => PathMember | undefined,
  ) {
    this.ports = plan.chain.map(
      ({ outputEndpoint }) => (outputEndpoint && endpointOf(outputEndpoint)?.port) ?? 1,
    );
  }

  member(index: number): PathMember | undefined {
    const node = this.plan.chain[index]?.node;
    return node && this.memberAt(node);
  }

  /** Works out the inputs from element `first` on, until one is as it was; or, if `thorough`, to the end. */
  propagate(first: number, thorough = false): void {
    for (let index = first; index < this.plan.chain.length; index++) {
      const signal = index === 0 ? this.source.signal : this.outputOf(index - 1);
      const before = this.inputs[index];
      const isSame = signal === before || JSON.stringify(signal) === JSON.stringify(before);
      if (isSame && !thorough) return;
      this.inputs[index] = signal;
      if (!isSame) this.member(index)?.inputChanged();
    }
  }

  isDsiLinkUp(index: number): boolean {
    for (let before = index - 1; before >= 0; before--) {
      const isUp = this.member(before)?.model.isDsiLinkUp;
      if (isUp !== undefined) return isUp;
    }
    return this.source.isPrepared && this.source.isHostOn !== false;
  }

  private outputOf(index: number): VideoSignal | undefined {
    const member = this.member(index);
    const input = this.inputs[index];
    if (member && !member.isPresent) return undefined;
    return member?.model.output ? member.model.output(input, this.ports[index] ?? 1) : input;
  }
}
