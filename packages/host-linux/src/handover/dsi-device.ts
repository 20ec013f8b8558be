import type { DsiSettings, DtNode } from '@firstlight/core';
import { sourceSignalOf } from '../chain/signal.js';
import { cells, type Edits, type NewNode } from './edits.js';
import type { Chain } from './panel-parts.js';

const MOST_LANES = 4;

/** Where no driver has attached to the DSI host, a stand-in has to all the same, or the host makes no video. */
export function dsiSettingsOf({ output, video }: Chain): DsiSettings | undefined {
  if (video.dsi || sourceSignalOf(output) !== 'dsi') return video.dsi;
  const lanes = (
    output.chain[0]?.inputEndpoint?.u32s('data-lanes') ?? output.sourceEndpoint?.u32s('data-lanes')
  )?.length;
  return { lanes: lanes ? Math.min(lanes, MOST_LANES) : MOST_LANES, format: 'RGB888', flags: ['video'] };
}

/** Adds a child of a DSI host on a virtual channel, and returns its path. */
export function addDsiDevice(edits: Edits, node: NewNode, host: DtNode, channel: number): string {
  if (!host.has('#address-cells')) {
    edits.set(host, '#address-cells', cells(1));
    edits.set(host, '#size-cells', cells(0));
  }
  const properties = { compatible: node.properties?.compatible, reg: cells(channel), ...node.properties };
  return edits.add({ ...node, name: `${node.name}@${channel}`, properties }, host);
}
