import type { Source } from '../../contracts/host.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { Environment } from '../handles/environment.js';
import { type CableTiming, CableWatch } from './cable-watch.js';
import type { Setup } from './check.js';
import { Connector } from './connector.js';
import type { Element } from './element.js';
import { powerSteps, Sequence, stageStep } from './sequence.js';

export type OnFailure = (error: unknown) => void;

/** A complete chain with its source: it senses the cable, and shows at most one mode. */
export class Pipe {
  readonly connector: Connector;
  /** What is being shown. */
  setup: Setup | undefined;
  private readonly sensing = new Sequence();
  private readonly power = new Sequence();
  private watch: CableWatch | undefined;

  constructor(
    private readonly environment: Environment,
    private readonly plan: OutputPlan,
    private readonly source: Source,
    private readonly chain: readonly Element[],
  ) {
    this.connector = new Connector(plan, source, chain);
  }

  /** After a failure, call `close`. */
  async startSensing(timing: CableTiming, onDue: () => void): Promise<void> {
    const { host, activity } = this.environment;
    await this.sensing.advance(
      this.chain.map((element) => stageStep(element, 'sensing')),
      () => true,
    );
    this.watch = new CableWatch(this.connector, { clock: host.clock, activity, timing }, onDue);
  }

  /** Ends either showing `setup`, or dark with every step undone. */
  async light(setup: Setup, isWanted: () => boolean, onFailure: OnFailure): Promise<void> {
    const steps = powerSteps(this.source, this.chain, setup, (on) => {
      if (this.plan.source)
        this.environment.trace(this.plan.source, on ? 'enable' : 'disable', { op: 'video', on });
    });
    try {
      if (await this.power.advance(steps, isWanted)) this.setup = setup;
    } catch (error) {
      onFailure(error);
    }
    if (!this.setup) await this.darken(onFailure);
  }

  darken(onFailure: OnFailure): Promise<void> {
    this.setup = undefined;
    return this.power.rewind(onFailure);
  }

  async close(onFailure: OnFailure): Promise<void> {
    this.watch?.stop();
    await this.darken(onFailure);
    await this.sensing.rewind(onFailure);
    await this.source.close().catch(onFailure);
  }
}
