import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import type { ElementState } from '../../contracts/driver.js';
import type { Link, Mode, ModeRefusal } from '../../contracts/video.js';
import type { Edid } from '../../contracts/edid.js';
import { formatMode } from '../../video/modes/timing.js';
import { checkedRefusal, checkedResult } from './answers.js';
import { ask, type Checkable } from './element.js';
import { FIXED, negotiateFormats } from './formats.js';

/** A whole chain, as far as checking a mode is concerned. */
export interface Pipeline {
  readonly source: { readonly node: DtNode | undefined; modeValid?(mode: Mode): ModeRefusal | undefined };
  readonly chain: readonly Checkable[];
  readonly monitor: Edid | undefined;
}

/** A mode that has passed every check. */
export interface Setup {
  readonly requestedMode: Mode;
  readonly mode: Mode;
  /** What the source has to send. */
  readonly link: Link;
  readonly states: readonly ElementState[];
}

export function refuse(node: DtNode | undefined, mode: Mode, { code, limit }: ModeRefusal): Diagnosis {
  const seen = `${formatMode(mode)} at ${mode.clockKHz} kHz`;
  return diagnose(code, `${node?.path ?? 'the source'} refuses ${seen}: it takes ${limit}`, {
    node,
    expected: limit,
    seen,
  });
}

function refusalByKind({ chain, monitor }: Pipeline, mode: Mode): Diagnosis | undefined {
  const sink = chain.at(-1)?.node;
  const progressiveOnly = mode.interlaced ? chain.find(({ driver }) => !driver.allowsInterlace) : undefined;
  if (progressiveOnly)
    return refuse(progressiveOnly.node, mode, { code: 'no-interlace', limit: 'progressive modes only' });
  if (mode.doubleScan) return refuse(sink, mode, { code: 'no-doublescan', limit: 'no double-scanned modes' });
  if (mode.ycbcr420Only)
    return refuse(sink, mode, { code: 'no-ycbcr420', limit: 'this mode only as YCbCr 4:2:0' });
  if (monitor?.maxTmdsKHz && mode.clockKHz > monitor.maxTmdsKHz && !monitor.modes.includes(mode)) {
    return refuse(sink, mode, { code: 'clock-too-high', limit: `at most ${monitor.maxTmdsKHz} kHz` });
  }
  return undefined;
}

/** The quick test that decides whether a mode is listed. The first refusal, from the source on, is the result. */
export function modeValid(pipeline: Pipeline, mode: Mode): Diagnosis | undefined {
  const byKind = refusalByKind(pipeline, mode);
  if (byKind) return byKind;
  for (const element of pipeline.chain) {
    const refusal = checkedRefusal(
      element,
      ask(element, () => element.driver.modeValid?.(mode)),
    );
    if (refusal) return refuse(element.node, mode, refusal);
  }
  return undefined;
}

/** Touches no hardware and never throws: a driver that fails to answer has refused the mode. */
export function checkMode(pipeline: Pipeline, requestedMode: Mode): Setup | Diagnosis {
  try {
    return workOut(pipeline, requestedMode);
  } catch (error) {
    return diagnosisOf(error);
  }
}

/** Negotiates formats, then hands flags and the adjusted mode from the display to the source. */
function workOut(pipeline: Pipeline, requestedMode: Mode): Setup | Diagnosis {
  const { source, chain, monitor } = pipeline;
  const last = chain.at(-1);
  if (!last) return diagnose('empty-chain', 'the output has no element', { node: source.node });
  const invalid = modeValid(pipeline, requestedMode);
  if (invalid) return invalid;
  const negotiation = negotiateFormats(chain, last, requestedMode);
  if ('stuckAt' in negotiation) {
    const limit = `no input from which to make ${negotiation.asked.join(' or ') || 'any format'}`;
    return refuse(negotiation.stuckAt.node, requestedMode, { code: 'no-bus-format', limit });
  }

  const sink = { monitor, ...(last.role === 'panel' && { panel: last.driver.display ?? {} }) };
  let mode = requestedMode;
  let flags = last.driver.display?.busFlags ?? [];
  const links: Pick<ElementState, 'input' | 'output'>[] = [];
  for (const [index, element] of [...chain.entries()].reverse()) {
    const input = { format: negotiation.formats[index] ?? FIXED, flags };
    const output = { format: negotiation.formats[index + 1] ?? FIXED, flags };
    const state = { requestedMode, mode, input, output, ...sink };
    const result = checkedResult(
      element,
      ask(element, () => element.driver.check?.(state)),
    );
    if (result?.refusal) return refuse(element.node, mode, result.refusal);
    mode = result?.mode ?? mode;
    links.push({
      input: { ...input, flags: result?.inputFlags ?? flags },
      output: { ...output, flags: result?.outputFlags ?? flags },
    });
    flags = result?.inputFlags ?? flags;
  }
  const refusal = source.modeValid?.(mode);
  if (refusal) return refuse(source.node, mode, refusal);
  const states = links.reverse().map((link) => ({ requestedMode, mode, ...sink, ...link }));
  return { requestedMode, mode, link: { format: negotiation.formats[0] ?? FIXED, flags }, states };
}
