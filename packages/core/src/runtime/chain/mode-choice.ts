import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import {
  matchesRequest,
  type ModeRequest,
  nearestMode,
  standardModesFor,
} from '../../video/modes/request.js';
import { formatMode, refreshHz, sameTiming } from '../../video/modes/timing.js';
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

const DRIVER_FAULTS = ['bad-driver', 'unexpected-error'];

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

function formatRequest({ width, height, interlaced, refreshHz, timing }: ModeRequest): string {
  if (timing) return `that timing of ${formatMode(timing)}, at ${timing.clockKHz} kHz`;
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

/** A panel bears a timing of a program's own, but a rate further off than this may harm it. */
const PANEL_RATE_TOLERANCE = 0.1;

/** For a mode that the source has chosen, which may be none of those offered, and can no longer be adjusted. */
export function setupSending(pipeline: Pipeline, offer: Offer, sent: Mode): Setup | Diagnosis {
  const fits = (outcome: Setup | Diagnosis): boolean => isSetup(outcome) && sameTiming(outcome.mode, sent);
  const alike = offer.modes.filter(
    ({ hactive, vactive }) => hactive === sent.hactive && vactive === sent.vactive,
  );
  // The display's own mode has the labels, such as the aspect ratio.
  const listed = alike.map((mode) => checkMode(pipeline, mode)).find(fits);
  if (listed) return listed;

  const isNear = (mode: Mode): boolean =>
    Math.abs(refreshHz(sent) / refreshHz(mode) - 1) <= PANEL_RATE_TOLERANCE;
  const isBearable = pipeline.monitor !== undefined || offer.isGuess || alike.some(isNear);
  const outcome = checkMode(pipeline, sent);
  if (isBearable && fits(outcome)) return outcome;
  const unlisted = { code: 'mode-not-offered', limit: 'only the timings that it offers' };
  const refusal = isSetup(outcome) ? refuse(pipeline.chain.at(-1)?.node, sent, unlisted) : outcome;
  return { ...refusal, remedy: "Have the display program choose one of the connector's modes." };
}

/** A source's hardware may round the clock or stretch the porches. The chips have to follow, if they can. */
export function asAdjusted(
  pipeline: Pipeline,
  outcome: Setup | Diagnosis,
  adjusted: Mode | undefined,
): Setup | Diagnosis {
  if (!adjusted || !isSetup(outcome)) return outcome;
  const mode = { ...outcome.mode, ...adjusted };
  const checked = checkMode(pipeline, mode);
  return isSetup(checked)
    ? { ...outcome, mode, states: outcome.states.map((state) => ({ ...state, mode })) }
    : checked;
}

/** The best mode that fits the request and passes every check; or why none does, with the nearest that would. */
export function chooseMode(
  pipeline: Pipeline,
  offer: Offer,
  request: ModeRequest | undefined,
): Setup | Diagnosis {
  const listed = offer.modes.filter((mode) => !request || matchesRequest(mode, request));
  const timing = request?.timing;
  const guesses = !request || !offer.isGuess ? [] : timing ? [timing] : standardModesFor(request);
  const candidates = [...listed, ...guesses];
  let firstRefusal: Diagnosis | undefined;
  for (const mode of candidates) {
    const outcome = checkMode(pipeline, mode);
    // A timing may be the display's, or what the chain has made of it.
    const sent = isSetup(outcome) ? outcome.mode : mode;
    if (timing && !sameTiming(mode, timing) && !sameTiming(sent, timing)) continue;
    if (isSetup(outcome)) return outcome;
    firstRefusal ??= outcome;
  }
  const refusal = firstRefusal ?? notOffered(pipeline, request);
  if (DRIVER_FAULTS.includes(refusal.code)) return refusal;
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
