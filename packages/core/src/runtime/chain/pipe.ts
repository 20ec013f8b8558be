import type { ChainStage, Source } from '../../contracts/host.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { Mode } from '../../contracts/video.js';
import type { Environment } from '../handles/environment.js';
import { type CableTiming, CableWatch } from './cable-watch.js';
import type { Setup } from './check.js';
import { Connector } from './connector.js';
import type { Element } from './element.js';
import type { Screen } from './screen.js';
import { powerSteps, Sequence, stageStep } from './sequence.js';

export type OnFailure = (error: unknown) => void;

/** What the source asks of its chain. One that does not lead always wants it enabled, in a mode of core's choice. */
export interface Demand {
  readonly stage: ChainStage;
  readonly mode?: Mode;
  readonly adjusted?: Mode;
}

export interface PipeListener {
  /** The connector should be asked again. */
  cableDue(): void;
  /** Resolves when the chain has followed. */
  demandChanged(before: Demand): Promise<void>;
}

/** A complete chain with its source: it senses the cable, and shows at most one mode. */
export class Pipe {
  readonly connector: Connector;
  demand: Demand = { stage: 'enabled' };
  /** What the chips are pre-enabled for. */
  prepared: Setup | undefined;
  private isShowing = false;
  /** Chips expect a post-disable after a disable, and not another enable. */
  private wasDisabled = false;
  private readonly sensing = new Sequence();
  private readonly preparing = new Sequence();
  private readonly enabling = new Sequence();
  private watch: CableWatch | undefined;

  constructor(
    private readonly environment: Environment,
    private readonly plan: OutputPlan,
    private readonly source: Source,
    private readonly chain: readonly Element[],
    private readonly screen: Screen,
  ) {
    this.connector = new Connector(plan, source, chain);
  }

  /** What is being shown. */
  get setup(): Setup | undefined {
    return this.isShowing ? this.prepared : undefined;
  }

  /** After a failure, call `close`. */
  async open(timing: CableTiming, listener: PipeListener): Promise<void> {
    const { environment } = this;
    const { host, activity } = environment;
    this.source.lead?.({
      moveTo: (stage, mode, adjusted) => {
        const before = this.demand;
        this.demand = { stage, mode, adjusted };
        return listener.demandChanged(before);
      },
      waitFor: (work) => activity.track(work),
      report: (problem) => environment.report(problem),
      get isEnding() {
        return environment.isEnding;
      },
    });
    await this.sensing.advance(
      this.chain.map((element) => stageStep(element, 'sensing')),
      () => true,
    );
    this.watch = new CableWatch(this.connector, { clock: host.clock, activity, timing }, () =>
      listener.cableDue(),
    );
  }

  /** Tells the source what is at the end of the chain. */
  async offer(setups: () => Setup[]): Promise<void> {
    const { status = 'unknown', monitor } = this.connector;
    await this.source.offer?.({
      status,
      edid: monitor?.bytes,
      display: this.chain.at(-1)?.driver.display,
      setups: () => setups().map(({ mode, link }) => ({ mode, link })),
    });
  }

  /** Ends at the stage that the source asks for, or dark with every step undone. */
  async follow(setup: Setup, isWanted: () => boolean, onFailure: OnFailure): Promise<void> {
    const mayPrepare = (): boolean => isWanted() && this.demand.stage !== 'off';
    const mayEnable = (): boolean => isWanted() && this.demand.stage === 'enabled';
    const steps = powerSteps(this.source, this.chain, setup, (on) => {
      if (this.plan.source)
        this.environment.trace(this.plan.source, on ? 'enable' : 'disable', { op: 'video', on });
    });
    const display = this.chain.at(-1)?.device;
    if (display?.driver.pixels)
      steps.enabled.unshift({ run: () => this.screen.start(display), undo: () => this.screen.stop() });
    if (this.wasDisabled && mayEnable()) await this.darken(onFailure);
    try {
      if (!this.prepared && (await this.preparing.advance(steps.prepared, mayPrepare))) this.prepared = setup;
      this.isShowing &&= mayEnable();
      if (this.prepared && !this.isShowing)
        this.isShowing = await this.enabling.advance(steps.enabled, mayEnable);
    } catch (error) {
      onFailure(error);
      return this.darken(onFailure);
    }
    if (this.isShowing) return;
    this.wasDisabled ||= !this.enabling.isEmpty;
    await this.enabling.rewind(onFailure);
    if (!this.prepared || !mayPrepare()) await this.darken(onFailure);
  }

  async darken(onFailure: OnFailure): Promise<void> {
    this.prepared = undefined;
    this.isShowing = this.wasDisabled = false;
    await this.enabling.rewind(onFailure);
    await this.preparing.rewind(onFailure);
  }

  async close(onFailure: OnFailure): Promise<void> {
    this.watch?.stop();
    await this.darken(onFailure);
    await this.sensing.rewind(onFailure);
    await this.source.close().catch(onFailure);
  }
}
