import type { BoardPlan, Diagnosis, DtNode, OutputPlan } from '@firstlight/core';
import { diagnose } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import type { HandoverVideo, Refusal } from '../stand-ins/choice.js';
import { decideStandIn, isRefusal, type StandIn } from '../stand-ins/decide.js';
import { groupOf, refuseLines } from '../stand-ins/leaving.js';
import { refuseHookTimes } from './link-node.js';
import type { Chain } from './panel-parts.js';

/** An output that leaves the kernel. */
export interface Member extends Chain {
  /** The SoC's port that feeds it. */
  readonly port: DtNode | undefined;
  /** That of the port, which is made for the lead. */
  readonly standIn: StandIn;
  readonly isLead: boolean;
}

type Way = 'stock' | 'link';

const KEEP_IT = "Keep the kernel's drivers for this output.";
const USE_LINK = 'The kernel link can drive it: add --link.';

function portOf({ source, sourceEndpoint }: OutputPlan): DtNode | undefined {
  return sourceEndpoint?.parent ?? source;
}

function decide(output: OutputPlan, video: HandoverVideo, way: Way): StandIn | Refusal {
  const standIn = decideStandIn(output, video, way);
  return (!isRefusal(standIn) && standIn.kind === 'link' && refuseHookTimes({ output, video })) || standIn;
}

function diagnosisFor(output: OutputPlan, { why, remedy, node }: Refusal, canLink: boolean): Diagnosis {
  return diagnose('no-stand-in', `${output.id} cannot be handed over: ${why}`, {
    node: node ?? output.source,
    remedy: canLink ? [remedy ?? [], USE_LINK].flat().join(' ') : (remedy ?? KEEP_IT),
  });
}

/** The outputs that were asked for come first, so that theirs is the timing on a shared port. */
export function chooseMembers(
  { outputs }: BoardPlan,
  videos: ReadonlyMap<string, HandoverVideo>,
  way: Way,
): { members: Member[]; refusals: Diagnosis[] } {
  const members = new Map<OutputPlan, Member>();
  const refusals = new Map<OutputPlan, Diagnosis>();
  const leadOf = (output: OutputPlan): Member | undefined =>
    [...members.values()].find(({ port }) => port === portOf(output));
  const admit = (output: OutputPlan, video: HandoverVideo, standIn: StandIn): void => {
    members.set(output, { output, video, port: portOf(output), standIn, isLead: !leadOf(output) });
  };

  for (const output of outputs) {
    const video = videos.get(output.id);
    if (!video) continue;
    const heldLine = refuseLines(groupOf(output, outputs));
    const standIn = heldLine ?? decide(output, video, way);
    if (isRefusal(standIn)) {
      const canLink = !heldLine && way === 'stock' && !isRefusal(decide(output, video, 'link'));
      refusals.set(output, diagnosisFor(output, standIn, canLink));
    } else admit(output, video, standIn);
  }
  for (const { output, video, standIn } of [...members.values()]) {
    for (const other of groupOf(output, outputs).filter((it) => !members.has(it))) {
      // A chip that two ports feed leaves both without a driver, so the second needs a stand-in of its own.
      const isOwn = !leadOf(other) || sourceSignalOf(other) === 'socket';
      const own = isOwn ? decide(other, video, way) : (leadOf(other)?.standIn ?? standIn);
      if (!isRefusal(own)) admit(other, video, own);
      else if (leadOf(other)) admit(other, video, standIn);
    }
  }
  // One that goes with another needs no stand-in of its own.
  for (const output of members.keys()) refusals.delete(output);
  return { members: [...members.values()], refusals: [...refusals.values()] };
}
