import { type Diagnosis, errorFrom } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import type { ModeRequest } from '../../video/modes/request.js';
import { sameTiming } from '../../video/modes/timing.js';
import { checkMode, type Setup } from '../chain/check.js';
import type { Connector } from '../chain/connector.js';
import { chooseMode, isSetup, setupSending } from '../chain/mode-choice.js';

/** The mode that the user wants on one output, and the setup that follows from it for the display that is there. */
export class ModeWish {
  private request: ModeRequest | undefined;
  /** The request came while there was no display to ask, so a refusal costs a warning and not the picture. */
  private isUnchecked = false;
  /** The EDID for which the request was met, so that another monitor can have its own mode. */
  private metFor: string | undefined;
  private refusal: Diagnosis | undefined;
  private chosen: Setup | undefined;

  constructor(private readonly report: (warning: Diagnosis) => void) {}

  /** Why a request that could not be checked when it came has been dropped since. */
  get lateRefusal(): Diagnosis | undefined {
    return this.refusal;
  }

  /** A request that fails the output if it cannot be met. */
  insist(request: ModeRequest | undefined): void {
    this.request = request;
    this.isUnchecked = false;
    this.metFor = this.refusal = this.chosen = undefined;
  }

  /** Throws a refusal, with nothing changed. Without a display to ask, the request is checked once there is one. */
  ask(request: ModeRequest | undefined, connector: Connector | undefined): void {
    const outcome = connector?.hasDisplay
      ? chooseMode(connector.pipeline, connector.offer, request)
      : undefined;
    if (outcome && !isSetup(outcome)) throw errorFrom(outcome);
    this.insist(request);
    this.isUnchecked = outcome === undefined;
  }

  /** Has the next `setupFor` choose afresh. */
  reconsider(): void {
    this.chosen = undefined;
  }

  /** `sent` is the mode of a source that chooses for itself. */
  setupFor(connector: Connector, sent?: Mode): Setup | Diagnosis {
    const best = this.chosen ?? this.choose(connector);
    if (!isSetup(best)) return best;
    this.chosen = best;
    return !sent || sameTiming(sent, best.mode)
      ? best
      : setupSending(connector.pipeline, connector.offer, sent);
  }

  /** What such a source may choose from, best first. */
  setupsFor(connector: Connector): Setup[] {
    if (!connector.hasDisplay) return [];
    const best = this.setupFor(connector);
    if (!isSetup(best)) return [];
    return this.request
      ? [best]
      : connector.offer.modes.map((mode) => checkMode(connector.pipeline, mode)).filter(isSetup);
  }

  private choose({ monitor, pipeline, offer }: Connector): Setup | Diagnosis {
    const edid = monitor?.bytes.join() ?? '';
    if ((this.metFor ?? edid) !== edid) this.request = undefined;
    let outcome = chooseMode(pipeline, offer, this.request);
    this.refusal = undefined;
    if (!isSetup(outcome) && this.request && this.isUnchecked) {
      this.refusal = { ...outcome, severity: 'warning' };
      this.report(this.refusal);
      this.request = undefined;
      outcome = chooseMode(pipeline, offer, undefined);
    }
    this.isUnchecked = false;
    this.metFor = this.request && isSetup(outcome) ? edid : undefined;
    return outcome;
  }
}
