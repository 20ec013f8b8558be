import type { OutputPlan } from '@firstlight/core';
import { takesMonitors } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { type Bus, chooseStandIn, type Refusal, refuseBandwidth, type StockStandIn } from './choice.js';
import { feedsOf, isOnAddon, NO_FEED } from './feeds.js';
import { chooseLink, type LinkStandIn } from './link-choice.js';

/**
 * With "socket", the SoC makes the signal of the connector itself, and the connector's own node serves. A display that
 * takes its pixels over SPI has "none".
 */
export type StandIn = StockStandIn | LinkStandIn | { readonly kind: 'socket' } | { readonly kind: 'none' };

export function isRefusal(outcome: StandIn | Refusal): outcome is Refusal {
  return 'why' in outcome;
}

function chooseSocket(output: OutputPlan): StandIn | Refusal {
  const { sink, chain } = output;
  if (sink && isOnAddon(sink, output))
    return { why: 'the kernel needs the socket itself as the end of its chain, and that is on an add-on' };
  const isLinked = chain.length === 1 || (feedsOf(output).length > 0 && chain.at(-1)?.inputEndpoint);
  return isLinked ? { kind: 'socket' } : NO_FEED;
}

/** What takes the chain's place in the kernel. The hand-over and the forecast of it both ask here. */
export function decideStandIn(output: OutputPlan, bus: Bus, way: 'stock' | 'link'): StandIn | Refusal {
  if (output.type === 'SPI') return { kind: 'none' };
  if (sourceSignalOf(output) === 'socket') return chooseSocket(output);
  // Behind a link the kernel chooses among a monitor's modes.
  const isModeFixed = way === 'stock' || !takesMonitors(output.type);
  const tooFast = isModeFixed && bus.mode && refuseBandwidth(output, bus.mode);
  if (tooFast) return tooFast;
  if (way === 'link') return chooseLink(output);
  const standIn = chooseStandIn(output, bus);
  return isRefusal(standIn) || feedsOf(output).length > 0 ? standIn : NO_FEED;
}
