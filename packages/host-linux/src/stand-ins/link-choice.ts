import type { DtNode, OutputPlan } from '@firstlight/core';
import { sourceSignalOf } from '../chain/signal.js';
import { familyOf, type Refusal } from './choice.js';
import { feedsOf, hasSecondDsiHost, NO_FEED } from './feeds.js';
import { LINK_HOSTS, type LinkHost } from './link-hosts.js';
import { rowFor } from './source-match.js';

/** How a link takes a chain's place. */
export interface LinkStandIn {
  readonly kind: 'link';
  /** Undefined for a source that the table lacks. */
  readonly host: LinkHost | undefined;
  readonly isPanel: boolean;
  /** The DSI host or `aux-bus` that it has to be a child of. Undefined at the root. */
  readonly parent: DtNode | undefined;
}

/** For a source whose signal is not that of the socket. */
export function chooseLink(output: OutputPlan): LinkStandIn | Refusal {
  const { source, chain } = output;
  const host = rowFor(LINK_HOSTS, output);
  const isDsi = sourceSignalOf(output) === 'dsi';
  if (isDsi && hasSecondDsiHost(output))
    return { why: 'two DSI hosts feed it, and the kernel link attaches to one' };
  const first = chain[0]?.node;
  if (familyOf(output)?.lvdsByCompatible && first?.compatible.includes('panel-lvds'))
    return { why: 'its controller sends LVDS only to a node that is a panel-lvds, which a link is not' };
  const isChild = host?.face === 'child panel' || (isDsi && first?.parent === source);
  const parent = isChild ? source : first?.parent?.name === 'aux-bus' ? first.parent : undefined;
  const [feed] = feedsOf(output);
  if (!parent && !feed) return NO_FEED;
  // A driver that reads a phandle such as "fsl,panel" looks for nothing else.
  const isPanel = host?.face !== undefined || feed?.property.endsWith('panel') === true;
  return { kind: 'link', host, isPanel, parent };
}
