import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import {
  matchesRequest,
  type ModeRequest,
  nearestMode,
  standardModesFor,
} from '../../video/modes/request.js';
import { formatMode, sameTiming } from '../../video/modes/timing.js';
import { checkMode, type Pipeline, refuse, type Setup } from './check.js';

/** The modes of whatever is at the end of a chain, best first. */
export interface Offer {
  readonly modes: readonly Mode[];
  /** The display has not said what it takes, so the user may know better. */
  readonly isGuess: boolean;
}

export interface RefusedMode {
  readonly mode: Mode;
  readonly reason: Diagnosis;
}

export function isSetup(outcome: Setup | Diagnosis): outcome is Setup {
  return 'states' in outcome;
}

export function sortOut(
  pipeline: Pipeline,
  modes: readonly Mode[],
): { usable: Mode[]; refused: RefusedMode[] } {
  const usable: Mode[] = [];
  const refused: RefusedMode[] = [];
  for (const mode of modes) {
    const outcome = checkMode(pipeline, mode);
    if (isSetup(outcome)) usable.push(mode);
    else refused.push({ mode, reason: outcome });
  }
  return { usable, refused };
}

function formatRequest({ width, height, interlaced, refreshHz }: ModeRequest): string {
  return `${width}x${height}${interlaced ? 'i' : ''}${refreshHz === undefined ? '' : `@${refreshHz}`}`;
}

function notOffered(pipeline: Pipeline, request: ModeRequest | undefined): Diagnosis {
  const node = pipeline.chain.at(-1)?.node;
  const display = pipeline.monitor ? `the monitor on ${node?.path ?? ''}` : (node?.path ?? 'the display');
  if (!request) return diagnose('no-mode', `${display} offers no mode`, { node });
  const seen = formatRequest(request);
  return diagnose('mode-not-offered', `${display} does not offer ${seen}`, {
    node,
    expected: 'a mode that it lists',
    seen,
  });
}

/** For a mode that the source has chosen, which may be none of those offered, and can no longer be adjusted. */
export function setupSending(pipeline: Pipeline, offer: Offer, sent: Mode): Setup | Diagnosis {
  // The display's own mode is preferred for its labels, such as the aspect ratio.
  const alike = offer.modes.filter(
    ({ hactive, vactive }) => hactive === sent.hactive && vactive === sent.vactive,
  );
  const outcomes = [...alike, sent].map((mode) => checkMode(pipeline, mode));
  const fitting = outcomes.find((outcome) => isSetup(outcome) && sameTiming(outcome.mode, sent));
  const own = outcomes.at(-1);
  // A panel's timing is its datasheet's; only a monitor may take more than it lists.
  const isOnlyListed = !pipeline.monitor && !offer.isGuess;
  if (fitting && !(fitting === own && isOnlyListed)) return fitting;
  const refusal =
    own && !isSetup(own)
      ? own
      : refuse(pipeline.chain.at(-1)?.node, sent, {
          code: 'mode-not-offered',
          limit: 'only the timings that it offers',
        });
  return { ...refusal, remedy: "Have the display program choose one of the connector's modes." };
}

/** The best mode that fits the request and passes every check; or why none does, with the nearest that would. */
export function chooseMode(
  pipeline: Pipeline,
  offer: Offer,
  request: ModeRequest | undefined,
): Setup | Diagnosis {
  const listed = offer.modes.filter((mode) => !request || matchesRequest(mode, request));
  const candidates = request && offer.isGuess ? [...listed, ...standardModesFor(request)] : listed;
  let firstRefusal: Diagnosis | undefined;
  for (const mode of candidates) {
    const outcome = checkMode(pipeline, mode);
    if (isSetup(outcome)) return outcome;
    firstRefusal ??= outcome;
  }
  const refusal = firstRefusal ?? notOffered(pipeline, request);
  if (refusal.code === 'bad-driver') return refusal;
  const nearest = request && nearestMode(sortOut(pipeline, offer.modes).usable, request);
  if (!nearest)
    return {
      ...refusal,
      remedy: "None of the display's modes passes this chain. Check its timings, lanes and links.",
    };
  const name = formatMode(nearest);
  return {
    ...refusal,
    message: `${refusal.message}; the nearest mode that passes is ${name}`,
    remedy: `Ask for ${name}.`,
  };
}
